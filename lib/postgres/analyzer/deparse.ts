import type { CatalogCache } from './catalog-cache.js'
import type { TreeNode } from './node-tree.js'
import { typeOf } from './node-type.js'

/** The functions that hold a value to the length of char(n) and varchar(n), called as an implicit cast. */
const IMPLICIT_LENGTH_CHECK = /(\{FUNCEXPR :funcid 66[89] [^{]*:funcformat) 2/g

/**
 * The SQL of a node, from its text. PostgreSQL prints the implicit cast to a column's length or precision as an explicit
 * one, which cuts a string short where an assignment refuses it, or at the top leaves it out.
 */
export function deparse(node: TreeNode, given: string, catalog: CatalogCache): string {
  const text = given.replace(IMPLICIT_LENGTH_CHECK, '$1 0')
  if (node.tag === 'FUNCEXPR' && node.nodes('args').length > 1) {
    return catalog.lookups.deparse(text.replace(/^([^{]*\{[^{]*:funcformat) 2/, '$1 0'))
  }
  if (node.tag === 'ARRAYCOERCEEXPR' && node.number('resulttypmod') >= 0) return checkedArray(node, text, catalog)
  if (!holdsArrayCast(node) || given !== node.print()) return catalog.lookups.deparse(text)
  const parts = partsOf(node).map((part) => `(${deparse(part, part.print(), catalog)})::${typeOf(part, catalog).sql}`)
  return `${node.tag === 'ROWEXPR' ? `row(${parts})` : `array[${parts}]`}::${typeOf(node, catalog).sql}`
}

function partsOf(node: TreeNode): TreeNode[] {
  if (node.tag === 'ROWEXPR') return node.nodes('args')
  return node.tag === 'ARRAYEXPR' && !node.flag('multidims') ? node.nodes('elements') : []
}

/** Whether it builds a composite with a field such as `char(3)[]`. */
function holdsArrayCast(node: TreeNode): boolean {
  const isAssigned = (part: TreeNode): boolean =>
    part.tag === 'ARRAYCOERCEEXPR' && part.number('resulttypmod') >= 0 && part.number('coerceformat') === 2
  return partsOf(node).some((part) => isAssigned(part) || holdsArrayCast(part))
}

function checkedArray(node: TreeNode, text: string, catalog: CatalogCache): string {
  const isImplicit = /:coerceformat 2(?=[^{]*$)/
  const cast = catalog.lookups.deparse(text.replace(isImplicit, ':coerceformat 1'))
  const element = typeOf(node, catalog).element?.name
  if (!isImplicit.test(text) || (element !== 'varchar' && element !== 'bpchar')) return cast
  const check = `pg_catalog.${element}(e, ${node.number('resulttypmod')}, false)`
  const elements = `pg_catalog.unnest((${catalog.lookups.deparse(text)})::pg_catalog._${element}) e`
  return `(select ${cast} where (select pg_catalog.count(${check}) from ${elements}) >= 0)`
}
