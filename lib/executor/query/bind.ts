import { isDeepStrictEqual } from 'node:util'
import { SqlError } from '../../common/errors/index.js'
import type { DataCache } from '../../engine/data-cache/index.js'
import type { Bindings } from '../../engine/dialect/index.js'
import type { ScanPlan, ScanRequest, Table, TableName } from '../../lake/table/index.js'
import {
  type BoundScan,
  type BoundScans,
  scanSizes,
  skipByMetadata,
  withJoinsOrdered,
} from '../../planner/optimizer/index.js'
import { type ConstantValues, type Plan, type PlanOf, scanRequests } from '../../planner/plan/index.js'
import { hasStraightJoinHint } from '../../postgres/parser/index.js'
import { type AnalysedStatement, settingOf } from './execution.js'

/** `skippable` has the scans, if the keys of a join may yet rule out some of their files. */
export type QueryBindings = Bindings & Readonly<{ skippable?: BoundScans }>

/** `plan` may count on metadata for the files that were skipped. `unskipped` is for an engine that reads them all. */
export type BoundQuery = Readonly<{
  plan: Plan
  bindings: QueryBindings
  unskipped: Readonly<{ plan: Plan; bindings: Bindings }>
}>

/** Chooses the files of a scan. By default the table does. */
export type ScanPlanner = (table: Table, request: ScanRequest, signal: AbortSignal) => Promise<ScanPlan>

/** Fixes what one execution reads: one version of each table, and the files that each scan needs of it. */
export async function bind(
  plans: readonly Plan[],
  constants: ConstantValues,
  statement: AnalysedStatement,
): Promise<Bindings> {
  const scans = await planScans(plans, constants, statement)
  for (const { plan } of scans.values()) statement.caller.resources?.expect(plan)
  statement.caller.trace?.plans.push(...plans.map((plan) => ({ plan, rest: plan, constants })))
  statement.caller.trace?.addScans(scans)
  return bindingsOf(scans, constants, statement)
}

/** Binds a plan that only reads, which can skip more files. It gives the plan to run over those that are left. */
export async function bindQuery(
  whole: Plan,
  constants: ConstantValues,
  statement: AnalysedStatement,
  dataCache: DataCache | undefined,
  planner?: ScanPlanner,
): Promise<BoundQuery> {
  const { caller } = statement
  const scans = await planScans([whole], constants, statement, planner)
  const unskipped = { plan: whole, bindings: bindingsOf(new Map(scans), constants, statement) }
  const skips = settingOf(statement, 'file_skipping') !== 'off'
  for (const [scan, bound] of skips ? scans : []) {
    const plan = await dataCache?.indexes.prune(bound.table.definition, bound.plan, caller.signal)
    scans.set(scan, { ...bound, plan: plan ?? bound.plan })
  }
  const rest = skips ? skipByMetadata(whole, scans, constants) : whole
  const given = bindingsOf(scans, constants, statement)
  const ordered = given.keepsJoinOrder ? undefined : withJoinsOrdered(rest, scans)
  const plan = ordered ?? rest
  for (const size of scanSizes(plan, scans)) caller.resources?.expect(size)
  caller.trace?.plans.push({ plan: whole, rest: plan, constants })
  caller.trace?.addScans(scans)
  const bindings = { skippable: skips ? scans : undefined, ...given, ...(ordered && { keepsJoinOrder: true }) }
  return { plan, bindings, unskipped }
}

function bindingsOf(scans: BoundScans, constants: ConstantValues, statement: AnalysedStatement): Bindings {
  const scanPlan = (scan: PlanOf<'scan'>): ScanPlan => scans.get(scan)?.plan as ScanPlan
  const keepsJoinOrder = hasStraightJoinHint(statement.analysis.sql)
  return { constants, setting: (name) => settingOf(statement, name), scanPlan, keepsJoinOrder }
}

async function planScans(
  plans: readonly Plan[],
  constants: ConstantValues,
  statement: AnalysedStatement,
  planner: ScanPlanner = (table, request, signal) => table.planScan(request, signal),
): Promise<Map<PlanOf<'scan'>, BoundScan>> {
  const pinned = new Map<string, Promise<Table>>()
  const pin = ({ schema, name }: TableName): Promise<Table> => {
    const key = JSON.stringify([schema, name])
    const table = pinned.get(key) ?? statement.caller.catalog.open({ schema, name })
    pinned.set(key, table)
    return table
  }
  const planScan = async ([scan, request]: [PlanOf<'scan'>, ScanRequest]): Promise<[PlanOf<'scan'>, BoundScan]> => {
    const table = await pin(scan.table)
    checkUnchanged(scan, table)
    const plan = await planner(table, request, statement.caller.signal)
    return [scan, { table, request, planned: plan, plan }]
  }
  return new Map(await Promise.all(plans.flatMap((plan) => [...scanRequests(plan, constants)].map(planScan))))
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
