import type { DuckDBConnection } from '@duckdb/node-api'
import { SqlError } from '../../common/errors/index.js'
import { identifier } from '../../common/types/index.js'
import { ACTIONS, CHANGE_COLUMNS } from '../../planner/plan/index.js'
import { ARRANGED, rowsIn, writeDataFiles } from './data-files.js'
import { GONE, writeDeletes } from './delete-files.js'
import { ROW_TEXT_FUNCTION, withRow } from './failing-row.js'
import { type FileWriterPlan, icebergFieldOf, returnedName, valueName, type WrittenFiles } from './file-writer-plan.js'
import { ParquetWriter } from './parquet.js'
import { storedSql } from './stored-values.js'

const CHANGED = 'lakewire_changed'
const FAULT = /^Invalid Input Error: lakewire fault (\d+) (\d*) (.*)$/s

/** Writes the files for the rows of a change's query. `sendReturned` is given a query for the RETURNING list. */
export async function writeFiles(
  sql: string,
  plan: FileWriterPlan,
  connection: DuckDBConnection,
  signal: AbortSignal,
  sendReturned: (sql: string) => Promise<void>,
  onRan?: (sql: string) => void,
): Promise<WrittenFiles> {
  const writer = new ParquetWriter(connection, plan, signal, onRan)
  const rows = checkedRows(sql, plan)
  try {
    if (plan.deletes || plan.returning > 0) return await writeHeld(rows, writer, sendReturned)
    const added = await writeDataFiles(rows, writer)
    return { rows: rowsIn(added), added, removed: [], deletedFrom: [] }
  } catch (error) {
    throw faultIn(error, plan) ?? error
  }
}

/** Apart from `writeFiles`, since it must not be interrupted. */
export async function clearFileWriter(connection: DuckDBConnection): Promise<void> {
  await connection.run([CHANGED, ARRANGED, GONE].map((table) => `DROP TABLE IF EXISTS ${table}`).join(';'))
}

const returnedNames = (plan: FileWriterPlan): string[] =>
  Array.from({ length: plan.returning }, (_, i) => returnedName(i))

/** The checks are in the select list: as a filter, DuckDB might move them to rows that the statement leaves alone. */
function checkedRows(sql: string, plan: FileWriterPlan): string {
  const fields = plan.adds ? plan.fields : []
  const given = fields.map((_, i) => `given${i}`)
  const row = plan.adds && plan.rowTypes && plan.faults.length > 0 ? `${ROW_TEXT_FUNCTION}(${given})` : 'NULL'
  const raise = `error(concat('lakewire fault ', fault, ' ', position, ' ', ${row}))`
  const values = fields.map((field, i) => {
    const stored = storedSql(given[i] as string, field, icebergFieldOf(field, plan))
    const raised = `CASE WHEN fault IS NOT NULL THEN ${raise} ELSE ${stored} END`
    const checked = i === 0 ? raised : stored
    return `${plan.deletes ? `CASE WHEN action <> ${ACTIONS.DELETE} THEN ${checked} END` : checked} AS ${valueName(i)}`
  })
  const [leading, returned] = [CHANGE_COLUMNS.map(identifier), returnedNames(plan)]
  // A row that MERGE deletes has no values, and can still be one that a policy forbids it to touch.
  const action =
    plan.adds && plan.deletes ? `CASE WHEN fault IS NOT NULL THEN ${raise} ELSE action END AS action` : 'action'
  return `SELECT ${[action, ...leading.slice(1), ...values, ...returned]} FROM (${sql}) AS change(${[...leading, ...given, ...returned]})`
}

/** Rows that are read more than once are computed into a table first. */
async function writeHeld(
  rows: string,
  writer: ParquetWriter,
  sendReturned: (sql: string) => Promise<void>,
): Promise<WrittenFiles> {
  const { plan } = writer
  const count = Number((await writer.query(`CREATE TEMP TABLE ${CHANGED} AS ${rows}`))[0]?.[0])
  const except = (action: number): string => `FROM ${CHANGED} WHERE action <> ${action}`
  const nothing = { added: [], removed: [], deletedFrom: [] }
  if (count === 0) return { ...nothing, rows: 0 }
  const deletes =
    plan.deletes && plan.origin ? await writeDeletes(except(ACTIONS.INSERT), plan.origin, writer) : nothing
  const data = plan.adds ? await writeDataFiles(except(ACTIONS.DELETE), writer) : []
  const toAdd = await writer.connection.runAndReadAll(`SELECT count(*) ${except(ACTIONS.DELETE)}`)
  if (rowsIn(data) !== Number(toAdd.value(0, 0))) throw new Error('the files do not hold every changed row')
  if (plan.returning > 0) await sendReturned(`SELECT ${returnedNames(plan)} FROM ${CHANGED}`)
  return { ...deletes, added: [...data, ...deletes.added], rows: count }
}

function faultIn(error: unknown, { faults, rowTypes, copiesTo }: FileWriterPlan): SqlError | undefined {
  const [, index, line, row = ''] = (error instanceof Error && FAULT.exec(error.message)) || []
  const fault = faults[Number(index)]
  const where = copiesTo === undefined ? undefined : `COPY ${copiesTo}, line ${line}`
  return fault && SqlError.from({ ...(rowTypes ? withRow(fault, row) : fault), where })
}
