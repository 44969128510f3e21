// What the steps of the route are given. Each type adds to the one before it, and a function takes the least that it
// needs.
import type { ResourceGrant, Resources } from '../../common/limits/index.js'
import type { Format, Parameter, RowStream } from '../../common/types/index.js'
import type { DataCache } from '../../engine/data-cache/index.js'
import type { Trace } from '../../engine/trace/index.js'
import type { Workers } from '../../engine/workers/index.js'
import type {
  Analysis,
  Caller,
  EmbeddedPostgres,
  Evaluation,
  EvaluationInput,
  WriteAnalysis,
} from '../../postgres/embedded/index.js'
import { columnStatistics } from './column-statistics.js'

/** A caller together with the accounts that the gateway keeps of its statement. */
export type TrackedCaller = Caller &
  Readonly<{
    /** Undefined for what bypasses admission. */
    resources: Resources | undefined
    /** Takes notes for EXPLAIN, profiles and the query log. */
    trace: Trace | undefined
  }>

/** Enough to read a session's settings, and to ask PostgreSQL something in its name. */
export type PostgresAccess = Readonly<{ postgres: EmbeddedPostgres; caller: Caller }>

/** Enough to bind a statement, and to have PostgreSQL evaluate parts of it. */
export type AnalysedStatement = PostgresAccess &
  Readonly<{ caller: TrackedCaller; analysis: Analysis; parameters: readonly Parameter[] }>

/** Enough to run a statement in the engine. */
export type QueryExecution = AnalysedStatement &
  Readonly<{
    workers: Workers
    /** Undefined if the statement is to read the original files. */
    dataCache: DataCache | undefined
    /** Waits for the statement's slot and memory. Later calls find it admitted. */
    admit(): Promise<ResourceGrant>
    /** What PostgreSQL needs besides a plan's parts, such as the rows that a change in a WITH clause returned. */
    inputs?(): EvaluationInput[]
  }>

/** Of a statement that changes rows, if only in its WITH clause. */
export type WriteExecution = QueryExecution & Readonly<{ analysis: WriteAnalysis }>

/** Of an INSERT, UPDATE, DELETE or MERGE. */
export type ChangeExecution = WriteExecution & Readonly<{ analysis: Readonly<{ kind: 'change' }> }>

/** Has PostgreSQL run a query that may use the statement's parameters. */
export async function* evaluate(
  { postgres, analysis, parameters, caller }: AnalysedStatement,
  sql: string,
  formats: readonly Format[],
  inputs?: EvaluationInput[],
): RowStream {
  let viewRows: Evaluation['viewRows']
  for (const view of analysis.sessionViews) viewRows = { ...viewRows, [view]: await caller.events.rowsOf(view) }
  const statistics = analysis.readsStatistics ? await columnStatistics(caller) : undefined
  const { parameterTypes, systemSchema, sleeps: isLong } = analysis
  yield* postgres.evaluate(
    { sql, parameterTypes, parameters, formats, inputs, viewRows, statistics, systemSchema, isLong },
    caller,
  )
}

export function settingOf({ postgres, caller }: PostgresAccess, name: string): string {
  return caller.context.settings[name] ?? postgres.defaults.get(name)?.value ?? ''
}
