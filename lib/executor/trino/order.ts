import type { Plan, PlanOf, SortKey } from '../../planner/plan/index.js'

/** The keys that a plan's rows are sorted by, as long as they still name its columns. */
export function sortKeysOf(plan: Plan): readonly SortKey[] | undefined {
  if (plan.kind === 'sort') return plan.keys
  return plan.kind === 'filter' || plan.kind === 'limit' || plan.kind === 'barrier' ? sortKeysOf(plan.input) : undefined
}

/** Whether the rows come in an order that a subquery gave them. PostgreSQL keeps such an order, and Trino drops it. */
export function hasInnerOrder(plan: Plan, cteOf: (id: number) => Plan | undefined): boolean {
  const isOrdered = (node: Plan | undefined): boolean => {
    if (node?.kind === 'cte') return isOrdered(cteOf(node.id))
    if (!node || !('input' in node) || node.kind === 'aggregate' || node.kind === 'distinct') return false
    return node.kind === 'sort' || isOrdered(node.input)
  }
  return !sortKeysOf(plan) && isOrdered(plan)
}

/**
 * Takes out a limit on sorted rows that can end the statement, where it spares Trino two stages for sorting them again.
 * What is above it must compute nothing, since that might fail for the rows left out.
 */
export function withoutLastLimit(plan: Plan): Readonly<{ body: Plan; limit?: PlanOf<'limit'> }> {
  if (plan.kind === 'limit' && plan.input.kind === 'sort') return { body: plan.input, limit: plan }
  const computesNothing =
    plan.kind === 'with' || (plan.kind === 'project' && plan.projections.every(({ expr }) => expr.kind === 'column'))
  if (!computesNothing) return { body: plan }
  const { body, limit } = withoutLastLimit(plan.input)
  const isLast = limit && (plan.kind === 'with' || body.kind === 'sort')
  return isLast ? { body: { ...plan, input: body }, limit } : { body: plan }
}
