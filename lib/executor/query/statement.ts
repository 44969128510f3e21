import { BYPASS, divided, type ResourceGrant } from '../../common/limits/index.js'
import type { Format, Parameter, RowStream } from '../../common/types/index.js'
import type { DataCache } from '../../engine/data-cache/index.js'
import type { Workers } from '../../engine/workers/index.js'
import { SYSTEM_SCHEMA } from '../../lake/table/index.js'
import type { Analysis, Caller, EmbeddedPostgres, Evaluation, EvaluationInput } from '../../postgres/embedded/index.js'
import type { SecondEngine } from './second-engine.js'

export type QueryServices = Readonly<{
  postgres: EmbeddedPostgres
  workers: Workers
  dataCache?: DataCache
  secondEngine?: SecondEngine
}>

/** One execution of a query. */
export type QueryExecution = QueryServices &
  Readonly<{
    analysis: Analysis
    parameters: readonly Parameter[]
    caller: Caller
    /** How many of its fragments run at once and share its grant. The default is one. */
    pieces?: number
    /** What PostgreSQL needs besides a plan's parts, such as the rows that a change in a WITH clause returned. */
    inputs?(): EvaluationInput[]
  }>

/** Has PostgreSQL run a query that may use the statement's parameters. */
export async function* evaluate(
  statement: QueryExecution,
  sql: string,
  formats: readonly Format[],
  inputs?: EvaluationInput[],
): RowStream {
  const { postgres, analysis, parameters, caller } = statement
  let viewRows: Evaluation['viewRows']
  for (const view of analysis.sessionViews) viewRows = { ...viewRows, [view]: await caller.events.rowsOf(view) }
  yield* postgres.evaluate(
    { sql, parameterTypes: analysis.parameterTypes, parameters, formats, inputs, viewRows },
    caller,
  )
}

/** Waits for admission, the first time. A query that reads only `sys` tables has no need of it. */
export async function grantOf({ analysis, caller, pieces = 1 }: QueryExecution): Promise<ResourceGrant> {
  const bypasses =
    !analysis.change &&
    analysis.tables.length > 0 &&
    analysis.tables.every(({ table }) => table.schema === SYSTEM_SCHEMA)
  return divided(
    caller.resources && !bypasses ? await caller.resources.acquire(analysis.change ? 'write' : 'read') : BYPASS,
    pieces,
  )
}

export function settingOf({ postgres, caller }: QueryExecution, name: string): string {
  return caller.context.settings[name] ?? postgres.defaults.get(name)?.value ?? ''
}
