import { type SqlType, TYPES } from '../../common/types/index.js'
import type { CatalogCache } from './catalog-cache.js'
import type { TreeNode } from './node-tree.js'
import { Inexpressible } from './scope.js'

const UNKNOWN = 705
const XML = 142

// The field that holds a node's type. It is the only field of its name in any expression node.
const TYPE_FIELDS = `vartype consttype paramtype aggtype wintype refrestype funcresulttype opresulttype resulttype
  casetype typeId array_typeid row_typeid coalescetype minmaxtype typid`.split(/\s+/)

const BOOLEAN = new Set([
  'SCALARARRAYOPEXPR',
  'BOOLEXPR',
  'ROWCOMPAREEXPR',
  'NULLTEST',
  'BOOLEANTEST',
  'JSONISPREDICATE',
])

/** An untyped literal that is left after analysis (an argument of `concat`, say) is text to all who see it. */
export function typeOf(node: TreeNode, catalog: CatalogCache): SqlType {
  if (BOOLEAN.has(node.tag)) return TYPES.bool
  if (node.tag === 'SQLVALUEFUNCTION') return catalog.type(node.number('type'))
  if (node.tag === 'COLLATEEXPR') return typeOf(node.node('arg'), catalog)
  if (node.has('returning')) return typeOf(node.node('returning'), catalog)
  if (node.tag === 'XMLEXPR' && node.number('type') === XML) return catalog.type(XML)
  const field = TYPE_FIELDS.find((name) => node.has(name))
  if (!field) throw new Inexpressible()
  return node.number(field) === UNKNOWN ? TYPES.text : catalog.type(node.number(field))
}
