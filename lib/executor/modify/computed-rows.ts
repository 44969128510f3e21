// The rows of a change that PostgreSQL has computed: a few VALUES, or whatever the engine cannot run.

import type { Diagnostic } from '../../common/errors/index.js'
import {
  type Datum,
  type Format,
  type RowBatch,
  type RowStream,
  type SqlType,
  TYPES,
} from '../../common/types/index.js'
import { batchOf, decodeBinary, fieldsOf } from '../../engine/encoding/index.js'
import { MICROS_PER_DAY } from '../../lake/table/index.js'
import { CHANGE_COLUMNS, type Change, columnsOf } from '../../planner/plan/index.js'
import type { Spool } from '../../postgres/embedded/index.js'
import { type Placement, type QueryExecution, runPlaced } from '../query/index.js'
import { faultOf } from './faults.js'

const FAULT = CHANGE_COLUMNS.indexOf('fault')

/** The types of the columns that are not RETURNING's. */
export function storedTypes({ plan, returning }: Change): SqlType[] {
  const columns = columnsOf(plan)
  return columns.slice(0, columns.length - returning).map(({ type }) => type)
}

export const rowTypesOf = (change: Change): SqlType[] => storedTypes(change).slice(CHANGE_COLUMNS.length)

/**
 * Runs a change's plan, and gives its rows in binary format. Fails at the first row that breaks a rule. RETURNING's
 * columns go to `returned` instead, in `formats`.
 */
export async function* computedRows(
  change: Change,
  placement: Placement,
  execution: QueryExecution,
  formats: readonly Format[],
  returned: Spool,
): RowStream {
  const count = storedTypes(change).length
  const allFormats = [...new Array<Format>(count).fill('binary'), ...formats]
  for await (const batch of runPlaced(change.plan, placement, execution, allFormats)) {
    const fields = fieldsOf(batch)
    for (const row of fields) {
      const fault = decodeBinary(row[FAULT] ?? null, TYPES.int4)
      if (fault === null) continue
      const values = row.slice(CHANGE_COLUMNS.length, count)
      throw await faultOf(change.faults[fault as number] as Diagnostic, rowTypesOf(change), values, execution)
    }
    if (change.returning > 0) returned.push(batchOf(fields.map((row) => row.slice(count))))
    yield batchOf(fields.map((row) => row.slice(0, count)))
  }
}

/** False if the file writer might refuse a value, which it must then do before the statement ends. */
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
