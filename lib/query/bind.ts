import { isDeepStrictEqual } from 'node:util'
import type { Bindings } from '../duckdb/index.js'
import { SqlError } from '../errors/index.js'
import { type ConstantValues, type Plan, type PlanOf, scanRequests } from '../plan/index.js'
import type { ScanPlan, ScanRequest, Table, TableName } from '../table/index.js'
import type { Reuse } from './reuse.js'
import { type Statement, settingOf } from './statement.js'

/** Fixes what one execution reads: one version of each table, and the files that each scan needs of it. */
export async function bind(
  plans: readonly Plan[],
  constants: ConstantValues,
  statement: Statement,
  reuse?: Reuse,
): Promise<Bindings> {
  const pinned = new Map<string, Promise<Table>>()
  const pin = ({ schema, name }: TableName): Promise<Table> => {
    const key = JSON.stringify([schema, name])
    const table = pinned.get(key) ?? statement.caller.catalog.open({ schema, name })
    pinned.set(key, table)
    return table
  }
  const planScan = async ([scan, request]: [PlanOf<'scan'>, ScanRequest]): Promise<[PlanOf<'scan'>, ScanPlan]> => {
    const table = await pin(scan.table)
    checkUnchanged(scan, table)
    const { signal } = statement.caller
    const plan = await (reuse?.planScan(table, request, signal) ?? table.planScan(request, signal))
    statement.caller.resources?.expect(plan)
    return [scan, plan]
  }
  const scans = new Map(await Promise.all(plans.flatMap((plan) => [...scanRequests(plan, constants)].map(planScan))))
  return { constants, setting: (name) => settingOf(statement, name), scanPlan: (scan) => scans.get(scan) as ScanPlan }
}

/** A table can change between the analysis of a query and the pinning of its version. */
function checkUnchanged(scan: PlanOf<'scan'>, { definition }: Table): void {
  for (const { source } of scan.columns) {
    if (!isDeepStrictEqual(definition.columns.find(({ name }) => name === source.name)?.type, source.type)) {
      throw new SqlError('serialization_failure', `table "${definition.name}" changed while the query was starting`, {
        hint: 'Run the query again.',
      })
    }
  }
}
