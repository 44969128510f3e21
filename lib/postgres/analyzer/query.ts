import type { SqlType } from '../../common/types/index.js'
import {
  type ColumnRef,
  type Cte,
  dependenciesOf,
  type Expr,
  extended,
  filtered,
  hasSubquery,
  type Plan,
  type PlanOf,
  type Projection,
  returnedTable,
} from '../../planner/plan/index.js'
import { entryFor, sortKey } from './aggregate.js'
import { lowerExpression } from './expression.js'
import { lowerConjuncts, lowerFrom } from './from.js'
import { groupingSetsOf } from './grouping-sets.js'
import { ascending, collectingInOrder, isCorrelated, orderOf, sortedReference, windowInOrder } from './input-order.js'
import type { TreeNode } from './node-tree.js'
import { commandOf, Inexpressible, type LoweringContext, required, Scope } from './scope.js'
import { lowerSetOperation } from './set-operation.js'
import { traitsOf } from './traits.js'
import { declareUngroupedColumns, GROUP_RANGE } from './ungrouped-columns.js'
import { withVolatileComputedOnce } from './volatile-arguments.js'

const ALWAYS_MATERIALIZED = 1
const WITH_TIES = 1

/** The plan's columns are the query's select list, in order. */
export function lowerSelect(query: TreeNode, statement: LoweringContext, outer?: Scope): Plan {
  if (query.has('rowMarks')) throw new Inexpressible()
  const scope = new Scope(query, statement, outer)
  const ctes = declareCtes(scope)
  const source = query.has('setOperations') ? lowerSetOperation(scope) : lowerFrom(scope)
  const keys = declareGroupKeys(scope)
  const lower = (node: TreeNode): Expr => lowerExpression(node, scope)
  const targets = new Map(query.nodes('targetList').map((entry) => [entry, scope.target(entry, lower)]))
  const having = lowerConjuncts(query.optional('havingQual'), scope)

  let input = source
  if (query.flag('hasAggs') || keys.length > 0 || query.has('groupingSets') || having.length > 0) {
    const { aggregates: calls, groupings } = scope
    const rows = withVolatileComputedOnce(collectingInOrder(input, calls, scope), scope)
    input = filtered({ kind: 'aggregate', ...rows, keys, sets: groupingSetsOf(query), groupings }, having)
  }
  if (scope.windows.length > 0) {
    input = { kind: 'window', ...withVolatileComputedOnce(windowInOrder(input, scope.windows, scope), scope) }
  }
  const plan = finish(input, targets, scope)
  return ctes.length > 0 ? { kind: 'with', ctes, input: plan } : plan
}

/**
 * A CTE that is used once becomes a subquery, as in PostgreSQL, so that filters reach its scans.
 * PostgreSQL's rewriter has already turned SEARCH and CYCLE into columns.
 */
export function declareCtes(scope: Scope): Cte[] {
  const { statement } = scope
  const ctes: Cte[] = []
  for (const node of scope.query.nodes('cteList')) {
    const [name, query] = [node.text('ctename'), node.node('ctequery')]
    if (commandOf(query)) {
      const table = `pg_temp.${returnedTable(statement.addChange(query, scope, [...ctes]))}`
      const columnsOfTypes = (types: readonly SqlType[]): PlanOf<'catalog'>['columns'] =>
        types.map((type, i) => ({ column: scope.newColumn(type), name: `c${i}` }))
      scope.ctes.set(name, (types) => ({ kind: 'catalog', name: table, columns: columnsOfTypes(types) }))
      continue
    }
    const { volatile } = traitsOf(query, scope.catalog)
    const recursive = node.flag('cterecursive')
    const usedOnce = node.number('cterefcount') === 1 && node.number('ctematerialized') !== ALWAYS_MATERIALIZED
    if (usedOnce && !recursive && !volatile) {
      scope.ctes.set(name, () => statement.lowerQuery(query, scope))
      continue
    }
    // Each change would compute it afresh.
    const hasChanges = scope.query.flag('hasModifyingCTE')
    if (volatile && hasChanges && node.number('cterefcount') > 1) throw new Inexpressible()
    const id = statement.nextId()
    scope.ctes.set(name, (types) => ({ kind: 'cte', id, columns: types.map((type) => scope.newColumn(type)) }))
    const plan = recursive ? lowerRecursion(query, scope) : statement.lowerQuery(query, scope)
    const ordered = orderOf(plan, scope)
    if (ordered) scope.ctes.set(name, (types) => sortedReference(id, types.length, ordered, scope))
    ctes.push({ id, plan: ordered?.input ?? plan, recursive, volatile })
  }
  return ctes
}

function lowerRecursion(query: TreeNode, outer: Scope): Plan {
  if (query.has('cteList')) throw new Inexpressible()
  return lowerSetOperation(new Scope(query, outer.statement, outer), true)
}

/** From here on, the select list refers to the keys through a range table entry of their own. */
function declareGroupKeys(scope: Scope): Projection[] {
  const index = scope.query.nodes('rtable').findIndex((range) => range.number('rtekind') === GROUP_RANGE) + 1
  if (index === 0) return []
  const expressions = scope.range(index).nodes('groupexprs')
  const keys = expressions.map((node) => scope.projection(lowerExpression(node, scope)))
  if (scope.expansions.length > 0) throw new Inexpressible()
  scope.ranges.set(index, [undefined, ...keys.map((key) => key.column)])
  declareUngroupedColumns(scope)
  return keys
}

/**
 * DISTINCT, ORDER BY, LIMIT and the select list. The select list comes last wherever it can, so that it is computed
 * only for the rows that are returned.
 */
function finish(source: Plan, targets: Map<TreeNode, Expr>, scope: Scope): Plan {
  const { query, expansions } = scope
  const entriesOf = (field: string): TreeNode[] => query.nodes(field).map((c) => entryFor(c, [...targets.keys()]))
  const exprOf = (entry: TreeNode): Expr => required(targets.get(entry))
  const [distinctOn, sortedBy] = [entriesOf('distinctClause'), entriesOf('sortClause')]
  const keyEntries = [...new Set([...distinctOn, ...sortedBy])]
  const expandsEarly = keyEntries.some((entry) => traitsOf(entry, scope.catalog).returnsSet)
  const expand = (input: Plan): Plan =>
    expansions.length > 0 ? { kind: 'expand', input, projections: expansions } : input

  // DISTINCT ON and LIMIT both take the first rows that come.
  const isCut = keyEntries.length === 0 && (query.has('limitCount') || query.has('limitOffset'))
  const takesFirst = query.flag('hasDistinctOn') || (isCut && isCorrelated(source))
  const { input, keys: inherited } = (takesFirst && orderOf(source, scope)) || { input: source, keys: [] }

  let plan = expandsEarly ? expand(input) : input
  const computedOnce = keyEntries.filter(
    (entry) => hasSubquery(exprOf(entry)) || dependenciesOf(exprOf(entry)).volatile,
  )
  if (computedOnce.length > 0) {
    const early = computedOnce.map((entry) => scope.projection(exprOf(entry)))
    for (const [i, entry] of computedOnce.entries()) targets.set(entry, early[i]?.column as ColumnRef)
    plan = extended(plan, early)
  }
  const order = query.nodes('sortClause').map((clause) => sortKey(clause, sortedBy, exprOf, scope))
  if (distinctOn.length > 0) {
    const ordered = sortedBy.some((entry) => !distinctOn.includes(entry))
    // PostgreSQL wants the very expressions that it sorts by, with their collations.
    const keys = distinctOn.map((entry) => (ordered && order[sortedBy.indexOf(entry)]?.expr) || exprOf(entry))
    const own = ordered ? order : inherited.length > 0 ? keys.map(ascending) : []
    plan = { kind: 'distinct', input: plan, keys, order: [...own, ...inherited] }
  }
  const sortKeys = isCut ? inherited : order
  if (sortKeys.length > 0) plan = { kind: 'sort', input: plan, keys: sortKeys }
  plan = limited(expandsEarly ? plan : expand(plan), scope)
  const shown = [...targets].filter(([entry]) => !entry.flag('resjunk'))
  return { kind: 'project', input: plan, projections: shown.map(([, expr]) => scope.projection(expr)) }
}

function limited(input: Plan, scope: Scope): Plan {
  const [count, offset] = ['limitCount', 'limitOffset'].map((field) => {
    const node = scope.query.optional(field)
    return node && lowerExpression(node, scope)
  })
  if (!count && !offset) return input
  const ties = scope.query.number('limitOption') === WITH_TIES
  if (ties && input.kind !== 'sort') throw new Inexpressible()
  return { kind: 'limit', input, count, offset, ties }
}
