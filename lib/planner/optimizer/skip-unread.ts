import {
  type Expr,
  hasSubquery,
  mapExpressions,
  mapInputs,
  mapSubqueries,
  type Plan,
  transform,
  withoutRows,
} from '../plan/index.js'

/** Leaves out the work that PostgreSQL does not do either, so that it can raise no error. */
export function skipUnread(node: Plan): Plan {
  const inner = mapInputs(mapSubqueries(node, skipUnread), skipUnread)
  const plan = mapExpressions(inner, (expr) => (hasSubquery(expr) ? transform(expr, bareExists) : expr))
  if (plan.kind !== 'aggregate' || plan.keys.length + plan.calls.length > 0) return plan
  // HAVING or GROUP BY () without an aggregate gives the same rows whatever its input.
  return { ...plan, input: withoutRows(plan.input) }
}

function bareExists(expr: Expr): Expr {
  if (expr.kind !== 'subquery' || expr.test !== 'exists') return expr
  return { ...expr, plan: { kind: 'project', input: sourceOfRows(expr.plan), projections: [] } }
}

/** The lowest node that has a row just when the plan has. */
function sourceOfRows(plan: Plan): Plan {
  switch (plan.kind) {
    case 'project':
    case 'sort':
    case 'distinct':
      return sourceOfRows(plan.input)
    case 'aggregate':
      return plan.keys.length > 0 && !plan.sets ? sourceOfRows(plan.input) : plan
    case 'limit':
      return !plan.offset && plan.count?.kind === 'constant' && Number(plan.count.value) > 0
        ? sourceOfRows(plan.input)
        : plan
    default:
      return plan
  }
}
