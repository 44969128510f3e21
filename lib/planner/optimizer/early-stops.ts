import { type Expr, expressionsOf, inputsOf, mapInputs, mapSubqueries, operandsOf, type Plan } from '../plan/index.js'

/** Marks the recursive CTEs whose readers may stop before the last row. Those may have no last row. */
export function markEarlyStops(plan: Plan): Plan {
  const stopped = new Set<number>()
  findStops(plan, false, stopped)
  const mark = (node: Plan): Plan => {
    const marked = mapInputs(mapSubqueries(node, mark), mark)
    if (marked.kind !== 'with') return marked
    const ctes = marked.ctes.map((cte) => (cte.recursive && stopped.has(cte.id) ? { ...cte, mayStopEarly: true } : cte))
    return { ...marked, ctes }
  }
  return stopped.size > 0 ? mark(plan) : plan
}

/** Adds to `stopped` the CTEs that may be read only in part. `stops` says that of the plan's own rows. */
function findStops(plan: Plan, stops: boolean, stopped: Set<number>): void {
  const inExpr = (expr: Expr): void => {
    for (const operand of operandsOf(expr)) inExpr(operand)
    if (expr.kind === 'subquery') findStops(expr.plan, expr.test === 'exists' || expr.test === 'scalar', stopped)
  }
  for (const expr of expressionsOf(plan)) inExpr(expr)
  if (plan.kind === 'cte' && stops) stopped.add(plan.id)
  if (plan.kind === 'with') {
    findStops(plan.input, stops, stopped)
    // A CTE is read only by those after it.
    for (const cte of plan.ctes.toReversed()) findStops(cte.plan, stopped.has(cte.id), stopped)
    return
  }
  const readsAllFirst = plan.kind === 'sort' || plan.kind === 'aggregate' || plan.kind === 'distinct'
  const isLimit = plan.kind === 'limit' && plan.count !== undefined
  for (const input of inputsOf(plan)) findStops(input, isLimit || (stops && !readsAllFirst), stopped)
}
