import type { SqlType } from '../../common/types/index.js'
import { columnsOf, type Plan } from '../../planner/plan/index.js'
import { cast } from './calls.js'
import type { TreeNode } from './node-tree.js'
import { required, type Scope } from './scope.js'

const OPERATORS = [undefined, 'UNION', 'INTERSECT', 'EXCEPT'] as const

/** A recursive union must keep its two sides as they were written. */
export function lowerSetOperation(scope: Scope, recursive = false): Plan {
  const root = scope.query.node('setOperations')
  const plan = lowerOperation(root, scope, recursive)
  // The select list refers to the result as if it were the leftmost query.
  let leftmost = root
  while (leftmost.tag !== 'RANGETBLREF') leftmost = leftmost.node('larg')
  scope.ranges.set(leftmost.number('rtindex'), [undefined, ...columnsOf(plan)])
  return plan
}

function lowerOperation(node: TreeNode, scope: Scope, recursive: boolean): Plan {
  if (node.tag === 'RANGETBLREF') {
    return scope.statement.lowerQuery(scope.range(node.number('rtindex')).node('subquery'), scope)
  }
  const operator = required(OPERATORS[node.number('op')])
  const all = node.flag('all')
  const types = node.numbers('colTypes').map((oid) => scope.catalog.type(oid))
  const flattened = operator === 'UNION' && !recursive
  const sides = flattened ? unitedBy(node, node) : [node.node('larg'), node.node('rarg')]
  const inputs = sides.map((side) => coerced(lowerOperation(side, scope, false), types, scope))
  const columns = types.map((type) => scope.newColumn(type))
  if (!flattened || all) return { kind: 'set', operator, all, inputs, columns }
  return { kind: 'distinct', input: { kind: 'set', operator, all: true, inputs, columns }, keys: columns, order: [] }
}

/** The queries of a chain of unions, so that a long chain does not make a deep plan. */
function unitedBy(node: TreeNode, top: TreeNode): TreeNode[] {
  const joins =
    node.tag === 'SETOPERATIONSTMT' &&
    node.number('op') === top.number('op') &&
    (node.flag('all') || !top.flag('all')) &&
    node.numbers('colTypes').join() === top.numbers('colTypes').join()
  return joins ? [...unitedBy(node.node('larg'), top), ...unitedBy(node.node('rarg'), top)] : [node]
}

function coerced(input: Plan, types: readonly SqlType[], scope: Scope): Plan {
  const columns = columnsOf(input)
  if (columns.every((column, i) => column.type.oid === types[i]?.oid)) return input
  const projections = columns.map((column, i) => scope.projection(cast(column, required(types[i]))))
  return { kind: 'project', input, projections }
}
