// Rows that exist already and need no checks, so that writing them takes neither a session nor PostgreSQL.

import fs from 'node:fs/promises'
import path from 'node:path'
import { SqlError } from '../../common/errors/index.js'
import { MEGABYTE, type ResourceGrant } from '../../common/limits/index.js'
import { type Format, identifier, type RowBatch, type RowStream } from '../../common/types/index.js'
import type { CopyReaderPlan } from '../../engine/copy-reader/index.js'
import { type Fragment, scanMarker } from '../../engine/dialect/index.js'
import { DEFAULT_OUTPUT } from '../../engine/encoding/index.js'
import type { WrittenFiles } from '../../engine/file-writer/index.js'
import { textSql } from '../../engine/scan/index.js'
import type { FragmentRun, Workers } from '../../engine/workers/index.js'
import type { ScanPlan } from '../../lake/table/index.js'
import { ACTIONS, CHANGE_COLUMNS, type Change } from '../../planner/plan/index.js'
import { storedTypes } from './computed-rows.js'
import { type FileLayout, NO_CHECKS, withFileWriter } from './file-layout.js'

/** The workers, and what a write may use of them. */
export type WorkerAccess = Readonly<{ workers: Workers; grant: ResourceGrant; isBackground?: boolean }>

/** Binary DataRows with the columns of the change's plan, less those of RETURNING. */
export type BatchRows = Readonly<{ kind: 'batches'; batches: Iterable<RowBatch>; change: Change; access: WorkerAccess }>

/** A scan of a table's own files for its LOCATORS and then its columns, which must give `count` rows. */
export type FileRows = Readonly<{ kind: 'files'; table: string; scan: ScanPlan; count: number; access: WorkerAccess }>

/**
 * Objects with a property for each column that is not null. A record that cannot be read as JSON is left out, and so
 * is one without the `required` column.
 */
export type RecordRows = Readonly<{
  kind: 'records'
  records: readonly object[]
  required: string
  access: WorkerAccess
}>

/** The column types that records may have, as the engine reads them. Times are in milliseconds since 1970. */
const JSON_TYPES = { text: 'VARCHAR', int4: 'INTEGER', int8: 'BIGINT', float8: 'DOUBLE', timestamptz: 'BIGINT' }

export type RecordColumnType = keyof typeof JSON_TYPES

const PIECE_BYTES = 2 ** 18
const LINES_PER_WRITE = 500

/** The CHANGE_COLUMNS of a new row, without and with those that would locate an old one. */
const INSERTED = `${ACTIONS.INSERT}, NULL::INTEGER`
const INSERTED_ANEW = `${INSERTED}, NULL::BIGINT, NULL::BIGINT, NULL::BIGINT, NULL::BIGINT`

const unasked = (): Promise<never> => Promise.reject(new Error('rows that exist need no help from PostgreSQL'))

/** Runs a fragment that calls no function of PostgreSQL's. Its columns come as text. */
export function runOnWorker(
  fragment: Fragment,
  { workers, grant, isBackground }: WorkerAccess,
  run: Pick<FragmentRun, 'signal' | 'fileWriter' | 'copyReader'>,
): RowStream {
  const formats = fragment.columns.map((): Format => 'text')
  return workers.run({ ...run, fragment, formats, output: DEFAULT_OUTPUT, grant, isBackground, callPostgres: unasked })
}

const fragmentOf = (sql: string, scans: Fragment['scans'] = []): Fragment => ({ sql, scans, calls: [], columns: [] })

/** Fails unless the files account for every row, since the rows may have been acknowledged already. */
export async function writeBatchRows(
  { batches, change, access }: BatchRows,
  layout: FileLayout,
  signal: AbortSignal,
): Promise<WrittenFiles> {
  const names = [...CHANGE_COLUMNS, ...change.table.columns.map(({ name }) => name)]
  const columns = storedTypes(change).map((type, i) => ({ name: names[i] as string, type, typmod: -1 }))
  const outputs = columns.map((_, column) => ({ name: `c${column}`, column }))
  const plan: CopyReaderPlan = { format: 'rows', table: change.table.name, columns, outputs, utc: true }
  let count = 0
  const pieces = piecesOf(batches, (rows) => (count += rows))
  const copyReader = { plan, read: async () => pieces.next().value, convert: unasked }
  const written = await withFileWriter(layout, NO_CHECKS, (fileWriter) =>
    runOnWorker(fragmentOf(scanMarker(0)), access, { signal, fileWriter, copyReader }).next(),
  )
  if (written.rows !== count) throw new Error('the files do not hold every row that was sent')
  return written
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

export async function writeFileRows(
  { table, scan, count, access }: FileRows,
  layout: FileLayout,
  signal: AbortSignal,
): Promise<WrittenFiles> {
  const scans = [{ plan: scan, names: scan.columns.map((_, i) => `c${i}`) }]
  const fragment = fragmentOf(`SELECT ${INSERTED}, * FROM (${scanMarker(0)})`, scans)
  const written = await withFileWriter(layout, NO_CHECKS, (fileWriter) =>
    runOnWorker(fragment, access, { signal, fileWriter }).next(),
  )
  if (written.rows === count) return written
  throw new SqlError('data_corrupted', `could not rewrite table "${table}"`, {
    detail: `Its files should have ${count} rows, but gave ${written.rows}.`,
  })
}

/** The engine reads a file of JSON many times faster than it can be given values. */
export async function writeRecordRows(
  { records, required, access }: RecordRows,
  layout: FileLayout,
  signal: AbortSignal,
): Promise<WrittenFiles> {
  const file = path.join(layout.scratch, 'records.json')
  await fs.writeFile(file, linesOf(records))
  const columns = layout.fields.map(({ name, type }) => [identifier(name), type.kind as RecordColumnType] as const)
  const types = columns.map(([name, kind]) => `${name}: '${JSON_TYPES[kind]}'`)
  const values = columns.map(([name, kind]) => (kind === 'timestamptz' ? `make_timestamptz(${name} * 1000)` : name))
  const options = `format = 'newline_delimited', columns = {${types}}, maximum_object_size = ${MEGABYTE}, ignore_errors = true`
  const from = `read_json(${textSql(file)}, ${options}) WHERE ${identifier(required)} IS NOT NULL`
  return withFileWriter(layout, NO_CHECKS, (fileWriter) =>
    runOnWorker(fragmentOf(`SELECT ${INSERTED_ANEW}, ${values} FROM ${from}`), access, { signal, fileWriter }).next(),
  )
}

/** In pieces, between which sessions are served. */
function* linesOf(records: readonly object[]): Generator<string> {
  for (let at = 0; at < records.length; at += LINES_PER_WRITE) {
    yield records
      .slice(at, at + LINES_PER_WRITE)
      .map((record) => `${JSON.stringify(record)}\n`)
      .join('')
  }
}
