import type { Plan, PlanOf, Projection } from '../plan/index.js'
import {
  columnsOf,
  conjunctsOf,
  dependenciesOf,
  type Expr,
  filtered,
  hasSubquery,
  idsOf,
  isKeyEquality,
  isLeakproof,
  junction,
  mapInputs,
  mapSubqueries,
  transform,
} from '../plan/index.js'

/**
 * Moves each conjunct down to the scan whose columns it tests. An engine would do so by itself; here it lets files be
 * pruned, and keeps the scans filtered when PostgreSQL has to finish a query. A conjunct that is volatile, has a
 * subquery or refers to an outer query stays where it was written.
 */
export function pushFilters(plan: Plan): Plan {
  return push(plan, [])
}

function push(node: Plan, conjuncts: readonly Expr[]): Plan {
  const plan = mapSubqueries(node, pushFilters)
  switch (plan.kind) {
    case 'filter': {
      const [moving, staying] = partition(conjunctsOf(plan.condition), canMoveInto(plan.input))
      return filtered(push(plan.input, [...moving, ...conjuncts]), staying)
    }
    case 'barrier': {
      const [moving, staying] = partition(conjuncts, isLeakproof)
      return filtered({ ...plan, input: push(plan.input, moving) }, staying)
    }
    case 'join':
      return pushIntoJoin(plan, conjuncts)
    case 'project':
      return pushThrough(plan, plan.projections, conjuncts)
    case 'aggregate':
      // A grouping set turns keys into nulls, which the rows below do not have.
      return pushThrough(plan, plan.sets ? [] : plan.keys, conjuncts)
    case 'distinct':
      return pushBelowGroups(plan, [plan.keys], conjuncts)
    case 'window':
      return pushBelowGroups(
        plan,
        plan.calls.map((call) => call.partition),
        conjuncts,
      )
    case 'sort':
      return { ...plan, input: push(plan.input, conjuncts) }
    case 'set':
      if (plan.operator === 'UNION' && plan.all) return pushIntoUnion(plan, conjuncts)
  }
  return filtered(mapInputs(plan, pushFilters), conjuncts)
}

function canMoveInto(plan: Plan): (conjunct: Expr) => boolean {
  const ids = idsOf(plan)
  return (conjunct) => testsOnly(conjunct, ids)
}

function testsOnly(conjunct: Expr, ids: Pick<ReadonlySet<number>, 'has'>): boolean {
  if (hasSubquery(conjunct)) return false
  const { columns, volatile } = dependenciesOf(conjunct)
  return !volatile && columns.size > 0 && [...columns].every((id) => ids.has(id))
}

function pushIntoJoin(join: PlanOf<'join'>, where: readonly Expr[]): Plan {
  let [above, on] = [where, [...conjunctsOf(join.condition), ...carriedOver(join, where)]]
  const pushInto = (side: Plan, preserved: boolean, nullable: boolean): Plan => {
    // WHERE must see the nulls that an outer join adds, and ON must not remove a row that the join keeps.
    const [fromWhere, whereLeft] = partition(above, nullable ? () => false : canMoveInto(side))
    const [fromOn, onLeft] = partition(on, preserved ? () => false : canMoveInto(side))
    above = whereLeft
    on = onLeft
    return push(side, [...fromOn, ...fromWhere])
  }
  const keepsLeft = join.type === 'left' || join.type === 'full'
  const keepsRight = join.type === 'right' || join.type === 'full'
  const left = pushInto(join.left, keepsLeft, keepsRight)
  const right = pushInto(join.right, keepsRight, keepsLeft)
  return filtered({ ...join, left, right, condition: on.length > 0 ? junction('and', on) : undefined }, above)
}

/**
 * What WHERE asks of a key on the kept side of an outer join, its match must meet too. An engine infers that only from a
 * condition that is still above the join.
 */
function carriedOver({ type, left, right, condition }: PlanOf<'join'>, where: readonly Expr[]): Expr[] {
  if (type !== 'left' && type !== 'right') return []
  const [kept, other] = type === 'left' ? [idsOf(left), idsOf(right)] : [idsOf(right), idsOf(left)]
  const matches = new Map<number, Expr>()
  for (const test of conjunctsOf(condition)) {
    if (test.kind !== 'call' || !isKeyEquality(test.signature)) continue
    const [key, match] = [kept, other].map((ids) => test.args.find((arg) => arg.kind === 'column' && ids.has(arg.id)))
    if (key?.kind === 'column' && match?.type.oid === key.type.oid) matches.set(key.id, match)
  }
  return substitute(
    where.filter((conjunct) => isLeakproof(conjunct) && testsOnly(conjunct, matches)),
    matches,
  )
}

/** Only a column that is another column renamed lets a conjunct through. */
function pushThrough(
  plan: PlanOf<'project'> | PlanOf<'aggregate'>,
  projections: readonly Projection[],
  conjuncts: readonly Expr[],
): Plan {
  const below = idsOf(plan.input)
  const renamed = projections.filter(({ expr }) => expr.kind === 'column' && below.has(expr.id))
  const sources = new Map(renamed.map(({ column, expr }) => [column.id, expr]))
  const [moving, staying] = partition(conjuncts, (conjunct) => testsOnly(conjunct, sources))
  return filtered({ ...plan, input: push(plan.input, substitute(moving, sources)) }, staying)
}

/** A plain comparison of a column that is among each list of keys keeps or drops whole groups of rows. */
function pushBelowGroups(
  plan: PlanOf<'distinct'> | PlanOf<'window'>,
  keyLists: readonly (readonly Expr[])[],
  conjuncts: readonly Expr[],
): Plan {
  const has = (id: number): boolean =>
    keyLists.every((keys) => keys.some((key) => key.kind === 'column' && key.id === id))
  const [moving, staying] = partition(conjuncts, (conjunct) => isLeakproof(conjunct) && testsOnly(conjunct, { has }))
  return filtered({ ...plan, input: push(plan.input, moving) }, staying)
}

function pushIntoUnion(union: PlanOf<'set'>, conjuncts: readonly Expr[]): Plan {
  return mapInputs(union, (input) => {
    const columns = columnsOf(input)
    return push(input, substitute(conjuncts, new Map(union.columns.map(({ id }, i) => [id, columns[i]]))))
  })
}

function substitute(exprs: readonly Expr[], sources: ReadonlyMap<number, Expr | undefined>): Expr[] {
  return exprs.map((expr) => transform(expr, (part) => (part.kind === 'column' && sources.get(part.id)) || part))
}

function partition(exprs: readonly Expr[], test: (expr: Expr) => boolean): [Expr[], Expr[]] {
  const parts: [Expr[], Expr[]] = [[], []]
  for (const expr of exprs) parts[test(expr) ? 0 : 1].push(expr)
  return parts
}
