import { SQLSTATE, SqlError } from '../../common/errors/index.js'
import type { Format, RowStream } from '../../common/types/index.js'
import type { Bindings } from '../../engine/dialect/index.js'
import { isRefusal, isShortage } from '../../engine/workers/index.js'
import { columnName } from '../../planner/deparse/index.js'
import type { Plan } from '../../planner/plan/index.js'
import type { EvaluationInput } from '../../postgres/embedded/index.js'
import type { QueryBindings } from './bind.js'
import { limitBehind } from './engine-limits.js'
import { type AnalysedStatement, evaluate, type QueryExecution, settingOf } from './execution.js'
import { FallbackAllowance } from './fallback-allowance.js'
import { runFragment } from './fragments.js'
import { withJoinsPruned } from './join-probes.js'
import { runInParallel } from './parallel-scan.js'
import { type Placement, place, placeSafeScans, placeScansOnly } from './placement.js'

export const allowanceOf = (statement: AnalysedStatement): FallbackAllowance =>
  new FallbackAllowance(Number(settingOf(statement, 'max_fallback_rows')), statement.caller.trace)

export async function* runPlan(
  plan: Plan,
  statement: QueryExecution,
  given: QueryBindings,
  formats: readonly Format[],
): RowStream {
  const bindings = await withJoinsPruned(plan, statement, given)
  let started = false
  try {
    for await (const batch of runPlaced(plan, place(plan, bindings), statement, formats)) {
      started = true
      yield batch
    }
  } catch (error) {
    if (!started && isShortage(error) && statement.caller.resources?.grow()) {
      return yield* runPlan(plan, statement, bindings, formats)
    }
    if (started) throw error
    yield* runInstead(error, plan, statement, bindings, formats)
  }
}

/** Has PostgreSQL run a query that the engine refused, or failed at for a reason of its own. Other errors stand. */
async function* runInstead(
  error: unknown,
  plan: Plan,
  statement: QueryExecution,
  bindings: Bindings,
  formats: readonly Format[],
): RowStream {
  if (isRefusal(error)) {
    const cause = `this query (${error.diagnostic.detail})`
    return yield* runPlaced(plan, placeScansOnly(plan, bindings, cause), statement, formats)
  }
  const cause = limitBehind(error, plan)
  if (!cause) throw error
  try {
    yield* runPlaced(plan, placeSafeScans(plan, bindings, cause), statement, formats)
  } catch (second) {
    // With too many rows to hand over, the engine's own error says most.
    throw second instanceof SqlError && second.code === SQLSTATE.program_limit_exceeded ? error : second
  }
}

export async function* runPlaced(
  plan: Plan,
  placement: Placement,
  statement: QueryExecution,
  formats: readonly Format[],
): RowStream {
  const allowance = allowanceOf(statement)
  if (placement.kind === 'engine') {
    const { written } = placement
    return yield* runInParallel(plan, written.fragment, statement, (fragment, piece, pieces) =>
      runFragment({ ...written, fragment }, formats, piece, allowance, { pieces }),
    )
  }
  statement.caller.trace?.fallBack(placement.cause)
  const inputs = placement.parts.map(
    ({ name, columns, written }): EvaluationInput => ({
      kind: 'temporary',
      name,
      columns: columns.map((column) => ({ name: columnName(column), type: column.type })),
      rows: allowance.counted(runFragment(written, 'binary', statement, allowance), placement.cause),
    }),
  )
  try {
    yield* evaluate(statement, placement.sql, formats, [...inputs, ...(statement.inputs?.() ?? [])])
  } catch (error) {
    // A position would be in our text, not the user's.
    throw error instanceof SqlError && error.diagnostic.position
      ? SqlError.from({ ...error.diagnostic, position: undefined })
      : error
  }
}
