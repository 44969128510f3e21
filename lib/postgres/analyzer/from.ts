import { TYPES } from '../../common/types/index.js'
import { LOCATORS, locatorColumn } from '../../lake/table/index.js'
import {
  type Constant,
  columnsOf,
  dependenciesOfPlan,
  type Expr,
  extended,
  filtered,
  junction,
  type Plan,
  type PlanOf,
} from '../../planner/plan/index.js'
import { rowCall } from './calls.js'
import { lowerExpression, lowerFunction } from './expression.js'
import { nodesIn, type TreeNode } from './node-tree.js'
import { typeOf } from './node-type.js'
import { forEachNode } from './references.js'
import { Inexpressible, required, type Scope } from './scope.js'
import { lowerSublink } from './sublink.js'

const [RELATION, SUBQUERY, FUNCTION, VALUES, CTE] = [0, 1, 3, 5, 6]
const JOIN_TYPES = ['inner', 'left', 'full', 'right'] as const
const ONE_ROW: Plan = { kind: 'values', columns: [], rows: [[]] }

/** Lowers FROM and WHERE. */
export function lowerFrom(scope: Scope): Plan {
  const tree = scope.query.node('jointree')
  const [first = ONE_ROW, ...rest] = tree.nodes('fromlist').map((item) => lowerItem(item, scope))
  const product = rest.reduce((left, right) => join('inner', left, right, []), first)
  return filtered(product, lowerConjuncts(tree.optional('quals'), scope))
}

export function lowerConjuncts(condition: TreeNode | undefined, scope: Scope): Expr[] {
  if (!condition) return []
  if (condition.tag === 'BOOLEXPR' && condition.text('boolop') === 'and') {
    return condition.nodes('args').flatMap((conjunct) => lowerConjuncts(conjunct, scope))
  }
  const lower = (node: TreeNode): Expr => lowerExpression(node, scope)
  return [condition.tag === 'SUBLINK' ? lowerSublink(condition, scope, lower, true) : lower(condition)]
}

export function lowerItem(item: TreeNode, scope: Scope): Plan {
  if (item.tag === 'RANGETBLREF') return lowerRange(item.number('rtindex'), scope)
  const [left, right] = [lowerItem(item.node('larg'), scope), lowerItem(item.node('rarg'), scope)]
  const type = required(JOIN_TYPES[item.number('jointype')])
  const plan = join(type, left, right, lowerConjuncts(item.optional('quals'), scope))
  // A merged column that is computed must be so before an outer join above can make it null.
  const index = item.number('rtindex')
  const aliases = scope.range(index).nodes('joinaliasvars')
  if (aliases.every((alias) => alias.tag === 'VAR')) return plan
  const merged = aliases.map((alias) =>
    alias.tag === 'VAR' ? undefined : scope.projection(lowerExpression(alias, scope)),
  )
  scope.ranges.set(index, [undefined, ...merged.map((projection) => projection?.column)])
  const computed = merged.filter((projection) => projection !== undefined)
  return extended(plan, computed)
}

function join(type: PlanOf<'join'>['type'], left: Plan, right: Plan, on: readonly Expr[]): Plan {
  const outerColumns = dependenciesOfPlan(right).columns
  const lateral = columnsOf(left).some(({ id }) => outerColumns.has(id))
  return { kind: 'join', type, left, right, condition: on.length > 0 ? junction('and', on) : undefined, lateral }
}

/** Each policy, and each security-barrier view that is changed through, stands behind a barrier of its own. */
export function lowerRange(index: number, scope: Scope): Plan {
  const range = scope.range(index)
  const guard = (input: Plan, condition?: TreeNode): Plan => ({
    kind: 'barrier',
    input: filtered(input, lowerConjuncts(condition, scope)),
  })
  const rows = lowerUnguarded(index, scope)
  return range.nodes('securityQuals').reduce(guard, range.flag('security_barrier') ? guard(rows) : rows)
}

function lowerUnguarded(index: number, scope: Scope): Plan {
  const range = scope.range(index)
  const source = sampled(lowerSource(range, scope), range.optional('tablesample'), scope)
  const columns = columnsOf(source)
  const input = index === scope.query.number('resultRelation') ? located(source, scope) : source
  const reference = wholeRowReference(scope.query, index, 0)
  if (!reference) {
    scope.ranges.set(index, [undefined, ...columns])
    return input
  }
  // The row is built here, below any outer join, which must be able to make all of it null.
  const names = range.node('eref').list('colnames').map(String)
  const type = typeOf(reference, scope.catalog)
  if (!type.fields && type.name !== 'record') throw new Inexpressible()
  const whole = scope.projection(rowCall(type, columns, names))
  scope.ranges.set(index, [whole.column, ...columns])
  return extended(input, [whole])
}

/** The scan of the table that a statement changes also tells where each row is. */
function located(scan: Plan, scope: Scope): Plan {
  if (scan.kind !== 'scan') throw new Inexpressible()
  const added = Object.values(LOCATORS).map((field) => ({
    column: scope.newColumn(TYPES.int8),
    source: locatorColumn(field),
  }))
  scope.locators = added.map(({ column }) => column)
  return { ...scan, columns: [...scan.columns, ...added] }
}

function wholeRowReference(node: TreeNode, index: number, level: number): TreeNode | undefined {
  if (node.tag === 'VAR') {
    const matches = node.number('varattno') === 0 && node.number('varno') === index
    return matches && node.number('varlevelsup') === level ? node : undefined
  }
  if (!node.print().includes(':varattno 0 ')) return undefined
  for (const child of node.children()) {
    const found = wholeRowReference(child, index, child.tag === 'QUERY' ? level + 1 : level)
    if (found) return found
  }
  return undefined
}

function lowerSource(range: TreeNode, scope: Scope): Plan {
  if (range === scope.statement.verbatim) return lowerVerbatim(range.node('subquery'), scope)
  const types = range.numbers('coltypes').map((oid) => scope.catalog.type(oid))
  switch (range.number('rtekind')) {
    case RELATION:
      return lowerRelation(range.number('relid'), scope)
    case SUBQUERY:
      // A system view keeps its name, because the caller may have no right to what it reads.
      if (range.number('relid') !== 0 && !readsLake(range, scope)) return lowerRelation(range.number('relid'), scope)
      return scope.statement.lowerQuery(range.node('subquery'), scope)
    case FUNCTION:
      return lowerFunctions(range, scope)
    case VALUES: {
      const rows = range.list('values_lists').map((row) => nodesIn(row).map((item) => lowerExpression(item, scope)))
      return { kind: 'values', columns: types.map((type) => scope.newColumn(type)), rows }
    }
    case CTE:
      return required(scope.up(range.number('ctelevelsup')).ctes.get(range.text('ctename')))(types)
    default:
      throw new Inexpressible()
  }
}

/** PostgreSQL deparses only expressions, so the query is wrapped in one. */
function lowerVerbatim(query: TreeNode, scope: Scope): Plan {
  const link = `{SUBLINK :subLinkType 0 :subLinkId 0 :testexpr <> :operName <> :subselect ${query.print()} :location -1}`
  const sql = scope.catalog.lookups.deparse(link).replace(/^\(EXISTS /, '(')
  const shown = query.nodes('targetList').filter((entry) => !entry.flag('resjunk'))
  const columns = shown.map((entry, i) => ({
    name: `c${i}`,
    column: scope.newColumn(typeOf(entry.node('expr'), scope.catalog)),
  }))
  return {
    kind: 'catalog',
    name: `${sql} source${columns.length > 0 ? `(${columns.map(({ name }) => name)})` : ''}`,
    columns,
  }
}

function readsLake(range: TreeNode, { catalog }: Scope): boolean {
  let found = false
  forEachNode(range, (node) => {
    found ||= node.tag === 'RANGETBLENTRY' && node.has('relid') && !!catalog.lookups.shadowOf(node.number('relid'))
  })
  return found
}

function lowerRelation(oid: number, scope: Scope): Plan {
  const columns = scope.catalog.attributes(oid).map(({ name, type }) => ({ name, column: scope.newColumn(type) }))
  const table = scope.catalog.lookups.shadowOf(oid)
  if (!table) return { kind: 'catalog', name: scope.catalog.relationName(oid), columns }
  const sourceOf = (name: string): (typeof table.columns)[number] =>
    required(table.columns.find((source) => source.name === name))
  return { kind: 'scan', table, columns: columns.map(({ name, column }) => ({ column, source: sourceOf(name) })) }
}

function lowerFunctions(range: TreeNode, scope: Scope): Plan {
  const functions = range.nodes('functions')
  const nodes = functions.map((item) => item.node('funcexpr'))
  if (functions.some((item) => item.has('funccolnames'))) throw new Inexpressible()
  if (nodes.some((node) => node.tag !== 'FUNCEXPR')) throw new Inexpressible()
  const calls = nodes.map((node) => required(lowerFunction(node, scope, (arg) => lowerExpression(arg, scope))))
  const types = calls.flatMap(({ type }, i) => {
    const outputs = scope.catalog.outputTypes(required(nodes[i]).number('funcid'))
    return outputs.length > 1 ? outputs : (type.fields?.map((field) => field.type) ?? [type])
  })
  const ordinality = range.flag('funcordinality')
  const columns = [...types, ...(ordinality ? [TYPES.int8] : [])].map((type) => scope.newColumn(type))
  if (columns.length !== range.node('eref').list('colnames').length) throw new Inexpressible()
  return { kind: 'function', calls, columns, ordinality }
}

/** Both of PostgreSQL's methods become a sample of rows: a lake table has no pages to pick. */
function sampled(input: Plan, clause: TreeNode | undefined, scope: Scope): Plan {
  if (!clause) return input
  const constant = (node: TreeNode): Constant => {
    const expr = lowerExpression(node, scope)
    if (expr.kind !== 'constant' || input.kind !== 'scan') throw new Inexpressible()
    return expr
  }
  const seed = clause.optional('repeatable')
  return { kind: 'sample', input, percent: constant(required(clause.nodes('args')[0])), seed: seed && constant(seed) }
}
