import { SqlError } from '../../common/errors/index.js'
import { BYPASS, MEGABYTE } from '../../common/limits/index.js'
import { type Bindings, type WrittenFragment, writeFragment } from '../../engine/dialect/index.js'
import { DEFAULT_OUTPUT } from '../../engine/encoding/index.js'
import type { Trace } from '../../engine/trace/index.js'
import { isRefusal } from '../../engine/workers/index.js'
import { bindChange, isListed } from '../../executor/modify/index.js'
import {
  bindQuery,
  bindShadows,
  evaluateConstants,
  expectedPieces,
  type Placement,
  place,
  placeScansOnly,
  type QueryExecution,
  SHADOWS_CAUSE,
} from '../../executor/query/index.js'
import type { TrinoEngine } from '../../executor/trino/index.js'
import type { StatementCatalog } from '../../lake/catalog/index.js'
import type { Change, Plan } from '../../planner/plan/index.js'
import { changesOf } from '../../postgres/analyzer/index.js'

/** The engine can plan over CSV, JSON, Avro and Arrow files only once they have been decoded. */
const MOST_DECODED_BYTES = 8 * MEGABYTE

/** Takes a statement as far as it can go without running, and leaves in the trace what it would do. */
export async function planOnly(
  statement: QueryExecution,
  trace: Trace,
  transaction: StatementCatalog,
  trino: TrinoEngine,
): Promise<void> {
  const { analysis } = statement
  switch (analysis.kind) {
    case 'literal':
    case 'catalog':
    case 'shadows':
      return planShadows(statement, trace)
    case 'plan':
      return planQuery(analysis.plan, statement, trace, trino)
    case 'change':
      if (analysis.change.readsShadows) await planShadows(statement, trace)
      return planChanges(changesOf(analysis), statement, trace, transaction)
    case 'modifying-with':
      await planChanges(changesOf(analysis), statement, trace, transaction)
      return planQuery(analysis.plan, statement, trace, trino)
  }
}

async function planShadows(statement: QueryExecution, trace: Trace): Promise<void> {
  const { scans, bindings } = await bindShadows(statement.analysis.tables, statement)
  trace.fallBack(SHADOWS_CAUSE)
  for (const { scan } of scans) await planFragment(writeFragment(scan, bindings), statement, trace)
}

async function planChanges(
  changes: readonly Change[],
  statement: QueryExecution,
  trace: Trace,
  transaction: StatementCatalog,
): Promise<void> {
  for (const change of changes) {
    trace.changes.push(change)
    if (isListed(change) || change.readsShadows) continue
    await planPlaced(change.plan, (await bindChange(change, statement, transaction)).bindings, statement, trace)
  }
}

async function planQuery(plan: Plan, statement: QueryExecution, trace: Trace, trino: TrinoEngine): Promise<void> {
  const bound = await bindQuery(plan, await evaluateConstants(plan, statement), statement, statement.dataCache)
  if (!trino.take(bound, statement)) await planPlaced(bound.plan, bound.bindings, statement, trace)
}

async function planPlaced(plan: Plan, bindings: Bindings, statement: QueryExecution, trace: Trace): Promise<void> {
  async function follow(placement: Placement): Promise<void> {
    if (placement.kind === 'engine') {
      const pieces = trace.changes.length > 0 ? 1 : expectedPieces(plan, placement.written.fragment, statement)
      return planFragment(placement.written, statement, trace, pieces)
    }
    trace.fallBack(placement.cause)
    for (const { written } of placement.parts) await planFragment(written, statement, trace)
  }
  const earlier = trace.fragments.length
  try {
    await follow(place(plan, bindings))
  } catch (error) {
    if (!isRefusal(error)) throw error
    trace.fragments.length = earlier
    await follow(placeScansOnly(plan, bindings, `this query (${error.diagnostic.detail})`))
  }
}

async function planFragment(
  written: WrittenFragment,
  statement: QueryExecution,
  trace: Trace,
  pieces = 1,
): Promise<void> {
  const { fragment } = written
  const { reports } = trace.addFragment(written, pieces)
  const decoded = fragment.scans.flatMap(({ plan }) => plan.files).filter(({ source }) => source.kind !== 'parquet')
  if (decoded.reduce((sum, { source }) => sum + source.bytes, 0) > MOST_DECODED_BYTES) return
  await statement.workers
    .run({
      fragment,
      formats: [],
      output: DEFAULT_OUTPUT,
      signal: statement.caller.signal,
      grant: BYPASS,
      reportKind: 'plan',
      onReport: (report) => reports.push(report),
      callPostgres: () => Promise.reject(new SqlError('internal_error', 'the engine computed a value while planning')),
    })
    .next()
}
