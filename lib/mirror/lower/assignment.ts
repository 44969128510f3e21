// What only an assignment to a column has in it, and PostgreSQL cannot turn back into an expression.
import type { Expr } from '../../plan/index.js'
import { TYPES } from '../../types/index.js'
import { call, fieldCall, rowCall } from './calls.js'
import type { Facts } from './facts.js'
import type { TreeNode } from './node-tree.js'
import { typeOf } from './node-type.js'
import { Inexpressible, required } from './scope.js'

type Lower = (node: TreeNode) => Expr

export const assignsPart = (node: TreeNode): boolean => node.tag === 'FIELDSTORE' || node.has('refassgnexpr')

/** `SET point.x = 1` and `SET list[2] = 1` give the whole of the new value. */
export function lowerPartAssignment(node: TreeNode, facts: Facts, lower: Lower): Expr {
  const type = typeOf(node, facts)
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

/**
 * The SQL of a node, from its text. PostgreSQL leaves out an implicit cast at the top, and so would leave out the check
 * of a column's length or precision.
 */
export function deparse(node: TreeNode, text: string, facts: Facts): string {
  if (node.tag === 'FUNCEXPR' && node.nodes('args').length > 1) {
    return facts.lookups.deparse(text.replace(/^([^{]*\{[^{]*:funcformat) 2/, '$1 0'))
  }
  if (node.tag !== 'ARRAYCOERCEEXPR' || node.number('resulttypmod') < 0) return facts.lookups.deparse(text)
  const isImplicit = /:coerceformat 2(?=[^{]*$)/
  const cast = facts.lookups.deparse(text.replace(isImplicit, ':coerceformat 1'))
  if (!isImplicit.test(text) || typeOf(node, facts).element?.oid !== TYPES.varchar.oid) return cast
  // An explicit cast cuts a string short where an assignment refuses it.
  const check = `pg_catalog.varchar(e, ${node.number('resulttypmod')}, false)`
  const elements = `pg_catalog.unnest((${facts.lookups.deparse(text)})::pg_catalog._varchar) e`
  return `(select ${cast} where (select pg_catalog.count(${check}) from ${elements}) >= 0)`
}
