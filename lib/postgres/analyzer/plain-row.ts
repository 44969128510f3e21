import type { SqlType } from '../../common/types/index.js'
import type { PlainValue } from '../../planner/plan/index.js'
import type { CatalogCache } from './catalog-cache.js'
import type { TreeNode } from './node-tree.js'
import { typeOf } from './node-type.js'
import type { Scope } from './scope.js'
import { isConstant, traitsOf } from './traits.js'

const [EXPLICIT_CAST, IMPLICIT_CAST] = [1, 2]
/** now() and transaction_timestamp(). */
const TRANSACTION_CLOCKS = [1299, 2647]
/** From CURRENT_DATE to LOCALTIMESTAMP(n). The rest are names, such as that of the role. */
const LAST_CLOCK_OPERATION = 8

/** The row of an INSERT that has one, made only of parameters and of values that do not change. */
export function plainRowOf({ query, catalog, resultRelation }: Scope): PlainValue[] | undefined {
  const from = query.node('jointree')
  const hasMore = ['returningList', 'withCheckOptions', 'cteList'].some((name) => query.has(name))
  if (hasMore || from.has('fromlist') || from.has('quals') || catalog.checks(resultRelation).length > 0)
    return undefined
  const required = catalog.requiredColumns(resultRelation).map(({ number }) => number)
  const values = catalog.attributes(resultRelation).map(({ typmod }, i): PlainValue | undefined => {
    const entry = query.nodes('targetList').find((one) => one.number('resno') === i + 1)
    if (!entry) return { kind: 'fixed' }
    const { source, types } = uncast(entry.node('expr'), catalog)
    if (source.tag !== 'PARAM') return isFixed(entry.node('expr'), source, catalog) ? { kind: 'fixed' } : undefined
    return { kind: 'parameter', index: source.number('paramid') - 1, types, typmod, required: required.includes(i + 1) }
  })
  return values.includes(undefined) ? undefined : (values as PlainValue[])
}

/** What lies under the casts, and the types from its own to the last. Only the assignment may limit a size. */
function uncast(node: TreeNode, catalog: CatalogCache): Readonly<{ source: TreeNode; types: SqlType[] }> {
  const type = typeOf(node, catalog)
  const [argument, ...modifiers] = node.tag === 'FUNCEXPR' ? node.nodes('args') : []
  const form = argument && node.number('funcformat')
  const isCast = form === IMPLICIT_CAST || (form === EXPLICIT_CAST && modifiers.length === 0)
  const inner = node.tag === 'RELABELTYPE' ? node.node('arg') : isCast && argument
  if (!inner) return { source: node, types: [type] }
  const { source, types } = uncast(inner, catalog)
  return { source, types: [...types, type] }
}

function isFixed(value: TreeNode, source: TreeNode, catalog: CatalogCache): boolean {
  if (source.tag === 'SQLVALUEFUNCTION') return source.number('op') <= LAST_CLOCK_OPERATION
  if (source.tag === 'FUNCEXPR' && TRANSACTION_CLOCKS.includes(source.number('funcid'))) return true
  const traits = traitsOf(value, catalog)
  return isConstant(traits) && !traits.stable
}
