import type { Plan, SortKey } from '../plan/index.js'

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
