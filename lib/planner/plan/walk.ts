import type { ColumnRef, Expr } from './expr.js'
import type { AggregateCall, Plan, Projection, SortKey, WindowCall } from './plan.js'

export function columnsOf(plan: Plan): readonly ColumnRef[] {
  const of = (items: readonly { column: ColumnRef }[]): ColumnRef[] => items.map((item) => item.column)
  switch (plan.kind) {
    case 'scan':
    case 'catalog':
      return of(plan.columns)
    case 'values':
    case 'function':
    case 'cte':
    case 'set':
      return plan.columns
    case 'project':
      return of(plan.projections)
    case 'expand':
      return [...columnsOf(plan.input), ...of(plan.projections)]
    case 'join':
      return [...columnsOf(plan.left), ...columnsOf(plan.right)]
    case 'aggregate':
      return of([...plan.keys, ...plan.calls, ...plan.groupings])
    case 'window':
      return [...columnsOf(plan.input), ...of(plan.calls)]
    default:
      return columnsOf(plan.input)
  }
}

export const idsOf = (plan: Plan): Set<number> => new Set(columnsOf(plan).map((column) => column.id))

export function inputsOf(plan: Plan): readonly Plan[] {
  if (plan.kind === 'join') return [plan.left, plan.right]
  if (plan.kind === 'set') return plan.inputs
  if (plan.kind === 'with') return [...plan.ctes.map((cte) => cte.plan), plan.input]
  return 'input' in plan ? [plan.input] : []
}

export function mapInputs(plan: Plan, change: (input: Plan) => Plan): Plan {
  if (plan.kind === 'join') return { ...plan, left: change(plan.left), right: change(plan.right) }
  if (plan.kind === 'set') return { ...plan, inputs: plan.inputs.map((input) => change(input)) }
  if (plan.kind === 'with') {
    return { ...plan, ctes: plan.ctes.map((cte) => ({ ...cte, plan: change(cte.plan) })), input: change(plan.input) }
  }
  return 'input' in plan ? { ...plan, input: change(plan.input) } : plan
}

/** Changes the node's own expressions. Those that must stay constants or calls have only their arguments changed. */
export function mapExpressions(plan: Plan, change: (expr: Expr) => Expr): Plan {
  const all = (exprs: readonly Expr[]): Expr[] => exprs.map((expr) => change(expr))
  const inEach = <Item extends Projection | SortKey>(items: readonly Item[]): Item[] =>
    items.map((item) => ({ ...item, expr: change(item.expr) }))
  const inCall = <Item extends AggregateCall>(call: Item): Item => ({
    ...call,
    args: all(call.args),
    order: inEach(call.order),
    filter: call.filter && change(call.filter),
  })
  const inWindow = (call: WindowCall): WindowCall => ({
    ...inCall(call),
    partition: all(call.partition),
    windowOrder: inEach(call.windowOrder),
  })
  switch (plan.kind) {
    case 'values':
      return { ...plan, rows: plan.rows.map(all) }
    case 'function':
      return { ...plan, calls: plan.calls.map((call) => ({ ...call, args: all(call.args) })) }
    case 'filter':
      return { ...plan, condition: change(plan.condition) }
    case 'project':
    case 'expand':
      return { ...plan, projections: inEach(plan.projections) }
    case 'join':
      return { ...plan, condition: plan.condition && change(plan.condition) }
    case 'aggregate':
      return { ...plan, keys: inEach(plan.keys), calls: plan.calls.map(inCall) }
    case 'window':
      return { ...plan, calls: plan.calls.map(inWindow) }
    case 'distinct':
      return { ...plan, keys: all(plan.keys), order: inEach(plan.order) }
    case 'sort':
      return { ...plan, keys: inEach(plan.keys) }
    case 'limit':
      return { ...plan, count: plan.count && change(plan.count), offset: plan.offset && change(plan.offset) }
    default:
      return plan
  }
}

export function expressionsOf(plan: Plan): Expr[] {
  if (plan.kind === 'function') return [...plan.calls]
  if (plan.kind === 'sample') return plan.seed ? [plan.percent, plan.seed] : [plan.percent]
  const found: Expr[] = []
  mapExpressions(plan, (expr) => {
    found.push(expr)
    return expr
  })
  if (plan.kind === 'window') {
    const bounds = plan.calls.flatMap(({ frame }) => (frame ? [frame.start, frame.end] : []))
    for (const bound of bounds) if ('offset' in bound) found.push(bound.offset)
  }
  return found
}

export function operandsOf(expr: Expr): readonly Expr[] {
  if (expr.kind === 'call') return expr.args
  return expr.kind === 'subquery' && 'left' in expr ? [expr.left] : []
}

/** Rebuilds an expression from its leaves up, without entering the plans of its subqueries. */
export function transform(expr: Expr, change: (expr: Expr) => Expr): Expr {
  if (expr.kind === 'call') return change({ ...expr, args: expr.args.map((arg) => transform(arg, change)) })
  if (expr.kind === 'subquery' && 'left' in expr) return change({ ...expr, left: transform(expr.left, change) })
  return change(expr)
}

export function mapSubqueries(plan: Plan, change: (subquery: Plan) => Plan): Plan {
  const inSubquery = (expr: Expr): Expr => (expr.kind === 'subquery' ? { ...expr, plan: change(expr.plan) } : expr)
  return mapExpressions(plan, (expr) => (hasSubquery(expr) ? transform(expr, inSubquery) : expr))
}

export function hasSubquery(expr: Expr): boolean {
  return expr.kind === 'subquery' || operandsOf(expr).some(hasSubquery)
}

type Visitor = Readonly<{ plan?: (plan: Plan) => void; expr?: (expr: Expr) => void }>

/** Visits every node and expression, those of subqueries too, parents first. */
export function visitPlan(plan: Plan, visitor: Visitor): void {
  visitor.plan?.(plan)
  for (const expr of expressionsOf(plan)) visitExpr(expr, visitor)
  for (const input of inputsOf(plan)) visitPlan(input, visitor)
}

export function visitExpr(expr: Expr, visitor: Visitor): void {
  visitor.expr?.(expr)
  for (const operand of operandsOf(expr)) visitExpr(operand, visitor)
  if (expr.kind === 'subquery') visitPlan(expr.plan, visitor)
}
