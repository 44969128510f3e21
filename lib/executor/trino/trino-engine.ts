import os from 'node:os'
import { SQLSTATE, SqlError } from '../../common/errors/index.js'
import { formatSize } from '../../common/limits/index.js'
import type { Format, RowStream } from '../../common/types/index.js'
import type { Bindings } from '../../engine/dialect/index.js'
import { SYSTEM_SCHEMA } from '../../lake/table/index.js'
import { expressionsOf, hasSubquery, type Plan, type PlanOf } from '../../planner/plan/index.js'
import {
  type AnalysedStatement,
  type BoundQuery,
  type PostgresAccess,
  type QueryExecution,
  type RowSource,
  settingOf,
} from '../query/index.js'
import { TrinoClient, type TrinoConnection } from './client.js'
import { type Division, divide, nodesOf } from './division.js'
import { TrinoRefusal, Unavailable } from './errors.js'
import { TrinoExecution } from './execution.js'
import { obstacleTo } from './tables.js'

/** `autoThreshold` is in bytes. */
export type TrinoSettings = TrinoConnection & Readonly<{ autoThreshold?: number }>

const AUTO_THRESHOLD = 10 * 2 ** 30

type TrinoQuery = Readonly<{
  plan: Plan
  statement: QueryExecution
  bindings: Bindings
  isForced: boolean
  reason: string
}>

/** `locally` runs the query as if there were no Trino. */
type TrinoRows = (formats: readonly Format[], locally: RowSource) => RowStream

const hasNoSubquery = (part: Plan): boolean => !nodesOf(part).flatMap(expressionsOf).some(hasSubquery)

/** Chooses between Trino and the local engine, and changes its mind if Trino fails a query before its first row. */
export class TrinoEngine {
  readonly #client: TrinoClient | undefined
  readonly #threshold: number

  constructor(
    settings: TrinoSettings | undefined,
    private readonly scratchDirectory = os.tmpdir(),
  ) {
    this.#client = settings && new TrinoClient(settings)
    this.#threshold = settings?.autoThreshold ?? AUTO_THRESHOLD
  }

  /** Gives nothing for a query that is to run here. It starts no work, and notes its choice in the trace. */
  take(bound: BoundQuery, statement: QueryExecution): TrinoRows | undefined {
    const wish = settingOf(statement, 'engine')
    const isForced = wish === 'trino'
    const client = this.#client
    if (!client && !isForced) return undefined
    if (statement.analysis.tables.every(({ table }) => table.schema === SYSTEM_SCHEMA)) return undefined
    if (!client) throw notConfigured()
    if (wish === 'local') return stay(statement, 'engine is set to local')
    const threshold = `auto_threshold (${formatSize(this.#threshold)})`
    if (!isForced && bytesForTrino(bound) <= this.#threshold) {
      return stay(statement, `the scans that Trino can read are within ${threshold}`)
    }

    const { plan, bindings } = bound.unskipped
    const obstacles = obstaclesIn(plan, bindings)
    for (const obstacle of isForced ? obstacles : []) notify(statement, `${obstacle}, so it is read locally`)
    const division = divide(plan, bindings)
    if (division.parts.length === 0) {
      if (isForced && obstacles.size === 0) notify(statement, 'Trino can run no part of this query, so it runs locally')
      return stay(statement, 'Trino can run no part of the query', division.cause)
    }
    const reason = isForced ? 'engine is set to trino' : `the scans pass ${threshold}`
    const query = { plan, statement, bindings, isForced, reason }
    record(query, division)
    return (formats, locally) => this.#rows(client, query, division, formats, locally)
  }

  async *#rows(
    client: TrinoClient,
    query: TrinoQuery,
    division: Division,
    formats: readonly Format[],
    locally: RowSource,
  ): RowStream {
    const { plan, statement, bindings, isForced } = query
    const execution = new TrinoExecution(client, this.scratchDirectory, statement, bindings)
    try {
      yield* execution.rows(division, formats)
    } catch (error) {
      const isAvoidable = error instanceof TrinoRefusal || (error instanceof Unavailable && !isForced)
      if (execution.hasRows || !isAvoidable) throw error
      // Trino cannot run every correlated subquery, and tells which only when it is given one.
      if (error instanceof TrinoRefusal && !division.parts.every((part) => hasNoSubquery(part.plan))) {
        const simpler = divide(plan, bindings, hasNoSubquery)
        record(query, { ...simpler, cause: 'a subquery that Trino refused' })
        return yield* this.#rows(client, query, simpler, formats, locally)
      }
      notify(statement, 'Trino could not take the query, so it runs locally', `The error was: ${error.message}.`)
      stay(statement, error.message)
      yield* locally(formats)
    }
  }
}

const scansOf = (plan: Plan): PlanOf<'scan'>[] => nodesOf(plan).filter((node) => node.kind === 'scan')

/** After pruning: what the local engine would have to read of the tables that Trino can. */
function bytesForTrino({ plan, bindings }: BoundQuery): number {
  return scansOf(plan)
    .map(bindings.scanPlan)
    .reduce((sum, scan) => sum + (obstacleTo(scan) ? 0 : scan.bytes), 0)
}

function obstaclesIn(plan: Plan, bindings: Bindings): Set<string> {
  return new Set(
    scansOf(plan).flatMap((scan) => {
      const obstacle = obstacleTo(bindings.scanPlan(scan))
      return obstacle ? `table "${scan.table.name}" ${obstacle}` : []
    }),
  )
}

function record({ statement: { caller }, reason }: TrinoQuery, { parts, rest, cause }: Division): void {
  if (caller.trace) caller.trace.engine = { name: 'trino', reason, cause, divided: { parts, rest } }
}

function stay({ caller }: AnalysedStatement, reason: string, cause?: string): undefined {
  if (caller.trace) caller.trace.engine = { name: 'local', reason, cause }
}

function notify({ caller }: PostgresAccess, message: string, detail?: string): void {
  caller.events.notice({ severity: 'NOTICE', code: SQLSTATE.successful_completion, message, detail })
}

function notConfigured(): SqlError {
  return new SqlError('object_not_in_prerequisite_state', 'engine "trino" is not configured', {
    hint: 'Add engines.trino to the configuration, or set engine to auto.',
  })
}
