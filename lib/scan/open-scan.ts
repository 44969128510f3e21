import type { DuckDBConnection } from '@duckdb/node-api'
import type { ScanPlan } from '../table/index.js'
import { identifier } from './literals.js'
import { defaultSql } from './projection.js'
import { selectFrom } from './relation.js'
import { Staging } from './staging.js'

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
    return { sql: `SELECT * FROM (${branches.join(' UNION ALL ')}) AS scan(${columns})`, close: () => staging.drop() }
  } catch (error) {
    await staging.drop()
    throw error
  }
}

async function branchesOf(plan: ScanPlan, staging: Staging): Promise<string[]> {
  const { files, fields, matchBy, countedRows } = plan
  const branches: string[] = []
  if (files.length > 0) branches.push(await selectFrom(files, { fields, matchBy }, staging))
  if (countedRows > 0) branches.push(`SELECT true FROM range(${countedRows})`)
  if (branches.length > 0) return branches
  return [`SELECT ${fields.map(({ type }) => defaultSql(null, type)).join(', ') || 'true'} WHERE false`]
}
