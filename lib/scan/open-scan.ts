import type { DuckDBConnection } from '@duckdb/node-api'
import type { ScanPlan } from '../table/index.js'
import { type DeletedFrom, selectUndeleted } from './deletes.js'
import { literalSql } from './literals.js'
import { selectFrom, unionAll } from './relation.js'
import { Staging } from './staging.js'
import { selectSupplied } from './supplied.js'
import { identifier } from './syntax.js'

/** `sql` runs on the connection that opened the scan, until `close`. */
export type OpenScan = Readonly<{ sql: string; close(): Promise<void> }>

/** Gives a SELECT of the plan's rows whose columns have these names, or one dummy column if there are none. */
export async function openScan(
  plan: ScanPlan,
  names: readonly string[],
  connection: DuckDBConnection,
  signal: AbortSignal,
): Promise<OpenScan> {
  const staging = new Staging(connection, signal)
  try {
    const branches = await branchesOf(plan, staging)
    const columns = names.map(identifier).join(', ') || 'present'
    return { sql: `SELECT * FROM (${unionAll(branches)}) AS scan(${columns})`, close: () => staging.drop() }
  } catch (error) {
    await staging.drop()
    throw error
  }
}

async function branchesOf(plan: ScanPlan, staging: Staging): Promise<string[]> {
  const { files, fields, matchBy, countedRows } = plan
  const branches: string[] = []
  const whole = files.filter(({ identity }) => !identity)
  const deletedFrom = files.filter((file): file is DeletedFrom => file.identity !== undefined)
  if (whole.length > 0) branches.push(await selectFrom(whole, { fields, matchBy }, staging))
  if (deletedFrom.length > 0) branches.push(await selectUndeleted(deletedFrom, plan, staging))
  if (plan.suppliedRows?.length) branches.push(await selectSupplied(plan, staging))
  if (countedRows > 0) branches.push(`SELECT true FROM range(${countedRows})`)
  if (branches.length > 0) return branches
  return [`SELECT ${fields.map(({ type }) => literalSql(null, type)).join(', ') || 'true'} WHERE false`]
}
