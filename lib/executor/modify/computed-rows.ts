// The rows of a change that PostgreSQL has computed: a few VALUES, or whatever the engine cannot run.

import type { Diagnostic } from '../../common/errors/index.js'
import type { ResourceGrant } from '../../common/limits/index.js'
import {
  type Datum,
  type Format,
  type RowBatch,
  type RowStream,
  type SqlType,
  TYPES,
} from '../../common/types/index.js'
import type { CopyReaderPlan } from '../../engine/copy-reader/index.js'
import { scanMarker } from '../../engine/dialect/index.js'
import { batchOf, DEFAULT_OUTPUT, decodeBinary, fieldsOf } from '../../engine/encoding/index.js'
import type { Workers } from '../../engine/workers/index.js'
import { MICROS_PER_DAY } from '../../lake/table/index.js'
import { CHANGE_COLUMNS, type Change, columnsOf } from '../../planner/plan/index.js'
import type { Spool } from '../../postgres/embedded/index.js'
import type { QueryExecution } from '../query/index.js'
import { faultOf } from './faults.js'
import type { FileWriter } from './write-table.js'

const FAULT = CHANGE_COLUMNS.indexOf('fault')
const PIECE_BYTES = 2 ** 18

/** The types of the columns that are not RETURNING's. */
export function storedTypes({ plan, returning }: Change): SqlType[] {
  const columns = columnsOf(plan)
  return columns.slice(0, columns.length - returning).map(({ type }) => type)
}

export const rowTypesOf = (change: Change): SqlType[] => storedTypes(change).slice(CHANGE_COLUMNS.length)

export const formatsFor = (change: Change, returned: readonly Format[]): Format[] => [
  ...storedTypes(change).map((): Format => 'binary'),
  ...returned,
]

/** Fails at the first row that breaks a rule, and takes RETURNING's columns off the others. */
export async function* checkedRows(
  rows: RowStream,
  change: Change,
  statement: QueryExecution,
  returned: Spool,
): RowStream {
  const count = storedTypes(change).length
  for await (const batch of rows) {
    const fields = fieldsOf(batch)
    for (const row of fields) {
      const fault = decodeBinary(row[FAULT] ?? null, TYPES.int4)
      if (fault === null) continue
      const values = row.slice(CHANGE_COLUMNS.length, count)
      throw await faultOf(change.faults[fault as number] as Diagnostic, rowTypesOf(change), values, statement)
    }
    if (change.returning > 0) returned.push(batchOf(fields.map((row) => row.slice(count))))
    yield batchOf(fields.map((row) => row.slice(0, count)))
  }
}

/** False if the sink might refuse a value, which it must then do before the statement ends. */
export function areSurelyStorable(batch: RowBatch, types: readonly SqlType[]): boolean {
  const isSure = (value: Datum | undefined, { name, element, fields }: SqlType): boolean => {
    if (value === null || value === undefined) return value === null
    if (element) return (value as readonly Datum[]).every((item) => isSure(item, element))
    if (fields) return fields.every(({ type }, i) => isSure((value as readonly Datum[])[i], type))
    if (name === 'numeric') return /\d/.test(value as string)
    if (name === 'time') return value !== MICROS_PER_DAY
    return !/^(date|timestamp)/.test(name) || Math.abs(Number(value)) < 2 ** 62
  }
  return fieldsOf(batch).every((row) => types.every((type, i) => isSure(decodeBinary(row[i] ?? null, type), type)))
}

/** Feeds the rows to a sink, and fails unless it accounts for them all. They may have been acknowledged already. */
export async function writeRows(
  batches: Iterable<RowBatch>,
  change: Change,
  fileWriter: FileWriter,
  { workers, signal, grant }: Readonly<{ workers: Workers; signal: AbortSignal; grant: ResourceGrant }>,
): Promise<void> {
  const names = [...CHANGE_COLUMNS, ...change.table.columns.map(({ name }) => name)]
  const columns = storedTypes(change).map((type, i) => ({ name: names[i] as string, type, typmod: -1 }))
  const outputs = columns.map((_, column) => ({ name: `c${column}`, column }))
  const plan: CopyReaderPlan = { format: 'rows', table: change.table.name, columns, outputs, utc: true }
  let unwritten = 0
  const pieces = piecesOf(batches, (rows) => (unwritten += rows))
  const done: FileWriter['done'] = (written) => {
    unwritten -= written.rows
    fileWriter.done(written)
  }
  const unasked = (): Promise<never> => Promise.reject(new Error('rows from PostgreSQL need no help from it'))
  await workers
    .run({
      fragment: { sql: scanMarker(0), scans: [], calls: [], columns: [] },
      formats: [],
      output: DEFAULT_OUTPUT,
      callPostgres: unasked,
      copyReader: { plan, read: async () => pieces.next().value, convert: unasked },
      fileWriter: { ...fileWriter, done },
      signal,
      grant,
    })
    .next()
  if (unwritten !== 0) throw new Error('the files do not hold every row that was fed')
}

function* piecesOf(batches: Iterable<RowBatch>, onRows: (rows: number) => void): Generator<Uint8Array, undefined> {
  let [piece, size] = [[] as Uint8Array[], 0]
  for (const { bytes, rows } of batches) {
    onRows(rows)
    piece.push(bytes)
    size += bytes.length
    if (size < PIECE_BYTES) continue
    yield Buffer.concat(piece)
    ;[piece, size] = [[], 0]
  }
  if (size > 0) yield Buffer.concat(piece)
}
