import type { CatalogCache } from './catalog-cache.js'
import type { TreeNode } from './node-tree.js'

/** What an expression's subtree holds. */
type Traits = Readonly<{
  /** A column, aggregate or subquery. */
  readsRows: boolean
  /** The subject of an enclosing `CASE subject WHEN …`. */
  readsSubject: boolean
  returnsSet: boolean
  volatile: boolean
  /** Its value may differ between executions. */
  stable: boolean
}>

const EXTERNAL_PARAMETER = 0
const ROW_READERS = new Set(['VAR', 'AGGREF', 'WINDOWFUNC', 'GROUPINGFUNC', 'SUBLINK', 'MERGESUPPORTFUNC'])
// Nodes that call no function but their own `funcid`, and so are as immutable as that is.
const PLAIN = new Set(
  `CONST FUNCEXPR OPEXPR DISTINCTEXPR NULLIFEXPR SCALARARRAYOPEXPR BOOLEXPR RELABELTYPE ARRAYEXPR ARRAYCOERCEEXPR
   CASEEXPR CASEWHEN CASETESTEXPR COALESCEEXPR NULLTEST ROWEXPR NAMEDARGEXPR`.split(/\s+/),
)

export function readsRows(node: TreeNode): boolean {
  return ROW_READERS.has(node.tag) || (node.tag === 'PARAM' && node.number('paramkind') !== EXTERNAL_PARAMETER)
}

/** The children within which a CASETESTEXPR stands for something that the node itself supplies. */
export function childrenWithOwnSubject(node: TreeNode): TreeNode[] {
  if (node.tag === 'CASEEXPR') return node.has('arg') ? node.nodes('args') : []
  return ['elemexpr', 'coercion', 'formatted_expr'].flatMap((name) => node.optional(name) ?? [])
}

const known = new WeakMap<TreeNode, Traits>()

export function traitsOf(node: TreeNode, catalog: CatalogCache): Traits {
  const traits = known.get(node) ?? combine(node, catalog)
  known.set(node, traits)
  return traits
}

function combine(node: TreeNode, catalog: CatalogCache): Traits {
  const called = ['funcid', 'opfuncid'].find((name) => node.has(name) && node.number(name) !== 0)
  const volatility = called ? catalog.function(node.number(called)).volatility : 'i'
  const traits = {
    readsRows: readsRows(node),
    readsSubject: node.tag === 'CASETESTEXPR',
    returnsSet: node.flag('funcretset') || node.flag('opretset'),
    volatile: volatility === 'v',
    stable: volatility !== 'i' || !PLAIN.has(node.tag),
  }
  const supplied = new Set(childrenWithOwnSubject(node))
  for (const child of node.children()) {
    const below = traitsOf(child, catalog)
    traits.readsRows ||= below.readsRows
    traits.readsSubject ||= below.readsSubject && !supplied.has(child)
    traits.returnsSet ||= below.returnsSet && child.tag !== 'QUERY'
    traits.volatile ||= below.volatile
    traits.stable ||= below.stable
  }
  return traits
}

export function isConstant({ readsRows, readsSubject, returnsSet, volatile }: Traits): boolean {
  return !(readsRows || readsSubject || returnsSet || volatile)
}
