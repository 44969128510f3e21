// What only an assignment to a column has in it, and PostgreSQL cannot turn back into an expression.
import { call, type Expr } from '../../planner/plan/index.js'
import { fieldCall, rowCall } from './calls.js'
import type { CatalogCache } from './catalog-cache.js'
import type { TreeNode } from './node-tree.js'
import { typeOf } from './node-type.js'
import { Inexpressible, type Lower, required } from './scope.js'

export const assignsPart = (node: TreeNode): boolean => node.tag === 'FIELDSTORE' || node.has('refassgnexpr')

/** `SET point.x = 1` and `SET list[2] = 1` give the whole of the new value. */
export function lowerPartAssignment(node: TreeNode, catalog: CatalogCache, lower: Lower): Expr {
  const type = typeOf(node, catalog)
  if (node.tag === 'FIELDSTORE') {
    const [old, values] = [lower(node.node('arg')), node.nodes('newvals').map(lower)]
    const fields = required(type.fields).map(
      (_, i) => values[node.numbers('fieldnums').indexOf(i + 1)] ?? fieldCall(old, i + 1),
    )
    return rowCall(type, fields, [])
  }
  const [index, another] = node.nodes('refupperindexpr')
  if (!type.element || !index || another || node.has('reflowerindexpr')) throw new Inexpressible()
  const args = [node.node('refexpr'), index, node.node('refassgnexpr')].map(lower)
  // The second branch is for an array that would not start at 1, which is refused when it is stored.
  const opening = `(select case when i = 1 or (i > 1 and pg_catalog.cardinality(a) > 0) then array(
    select case when n = i then v else a[n] end from pg_catalog.generate_series(1, greatest(pg_catalog.cardinality(a), i)) n)
    else pg_catalog.array_fill(v, '{1}', array[i]) end from (select `
  return call('assignment to an element', type, args, [
    opening,
    0,
    ' as a, ',
    1,
    ' as i, ',
    2,
    ' as v offset 0) parts)',
  ])
}
