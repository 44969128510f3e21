import { TYPES } from '../../common/types/index.js'
import type { CatalogCache } from './catalog-cache.js'
import type { TreeNode } from './node-tree.js'
import { typeOf } from './node-type.js'

/**
 * The SQL of a node, from its text. PostgreSQL leaves out an implicit cast at the top, and so would leave out the check
 * of a column's length or precision.
 */
export function deparse(node: TreeNode, text: string, catalog: CatalogCache): string {
  if (node.tag === 'FUNCEXPR' && node.nodes('args').length > 1) {
    return catalog.lookups.deparse(text.replace(/^([^{]*\{[^{]*:funcformat) 2/, '$1 0'))
  }
  if (node.tag !== 'ARRAYCOERCEEXPR' || node.number('resulttypmod') < 0) return catalog.lookups.deparse(text)
  const isImplicit = /:coerceformat 2(?=[^{]*$)/
  const cast = catalog.lookups.deparse(text.replace(isImplicit, ':coerceformat 1'))
  if (!isImplicit.test(text) || typeOf(node, catalog).element?.oid !== TYPES.varchar.oid) return cast
  // An explicit cast cuts a string short where an assignment refuses it.
  const check = `pg_catalog.varchar(e, ${node.number('resulttypmod')}, false)`
  const elements = `pg_catalog.unnest((${catalog.lookups.deparse(text)})::pg_catalog._varchar) e`
  return `(select ${cast} where (select pg_catalog.count(${check}) from ${elements}) >= 0)`
}
