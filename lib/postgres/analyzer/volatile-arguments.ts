// An average is a sum and a count, and an engine builds other aggregates from several of its own too. Each would draw
// its own values of `random()`, so a volatile argument or FILTER is computed beforehand, once for each row.
import {
  type AggregateCall,
  caseCall,
  dependenciesOf,
  type Expr,
  extended,
  literal,
  type Projection,
} from '../../planner/plan/index.js'
import type { Calls } from './input-order.js'
import type { Scope } from './scope.js'

/** Gives a column in the place of a volatile expression. It is null for the rows that `filter` excludes. */
type Once = (expr: Expr, filter?: Expr) => Expr

export function withVolatileComputedOnce<Item extends AggregateCall>(given: Calls<Item>, scope: Scope): Calls<Item> {
  const filters = computing(given, scope, (call, once) => ({ ...call, filter: call.filter && once(call.filter) }))
  return computing(filters, scope, (call, once) => ({
    ...call,
    // The direct arguments of an ordered-set aggregate are not computed for each row.
    args: call.withinGroup ? call.args : call.args.map((arg) => once(arg, call.filter)),
    order: call.order.map((key) => ({ ...key, expr: once(key.expr, call.filter) })),
  }))
}

function computing<Item>(
  { input, calls }: Calls<Item>,
  scope: Scope,
  change: (call: Item, once: Once) => Item,
): Calls<Item> {
  // Calls that come from one in the query share the very same expressions.
  const computed = new Map<Expr, Projection>()
  const once: Once = (expr, filter) => {
    if (!dependenciesOf(expr).volatile) return expr
    const value = filter ? caseCall(expr.type, [filter, expr, literal(null, expr.type)]) : expr
    const projection = computed.get(expr) ?? scope.projection(value)
    computed.set(expr, projection)
    return projection.column
  }
  const changed = calls.map((call) => change(call, once))
  return { input: computed.size > 0 ? extended(input, [...computed.values()]) : input, calls: changed }
}
