import { SqlError } from '../../common/errors/index.js'
import { rewrite } from '../../planner/optimizer/index.js'
import type { Change, QueryPlan } from '../../planner/plan/index.js'
import { CatalogCache, type Lookups } from './catalog-cache.js'
import { lowerChange } from './change.js'
import { parseTree, type TreeNode } from './node-tree.js'
import { lowerSelect } from './query.js'
import { findReferences, forEachNode, type QueryReferences } from './references.js'
import { commandOf, Inexpressible, type LoweringContext } from './scope.js'

export type { Permission, TableUse } from './references.js'
export { CatalogCache, type Lookups }

type Plans = Readonly<{ plan?: QueryPlan; change?: Change; preceding?: readonly Change[] }>
export type Lowered = QueryReferences & Plans

let remembered: Readonly<{ version: number; known: Map<string, unknown> }> | undefined

/** Turns PostgreSQL's tree of a query into a plan. Nothing outside this folder knows the tree's format. */
export function lowerQuery(tree: string, lookups: Lookups): Lowered {
  if (remembered?.version !== lookups.version) remembered = { version: lookups.version, known: new Map() }
  const catalog = new CatalogCache(lookups, remembered.known)
  const [query, ...more] = parseTree(tree)
  if (!query || more.length > 0) throw new SqlError('feature_not_supported', 'the statement is not a query')
  const found = findReferences(query, catalog)
  const command = commandOf(query)
  const writes = command !== undefined || query.flag('hasModifyingCTE')
  if (!writes && found.tables.length === 0) return found
  const source = command === 'INSERT' && !query.has('cteList') ? sourceOf(query) : undefined
  const plans = plansOf(query, catalog) ?? (source && plansOf(query, catalog, source))
  if (plans || !writes) return { ...found, ...plans }
  throw new SqlError('feature_not_supported', `${command ?? 'a data-modifying WITH'} of this shape is not supported`, {
    hint: 'Compute the rows with CREATE TEMPORARY TABLE AS first.',
  })
}

const sourceOf = (insert: TreeNode): TreeNode | undefined =>
  insert.nodes('rtable').find((range) => range.has('subquery'))

function plansOf(query: TreeNode, catalog: CatalogCache, verbatim?: TreeNode): Plans | undefined {
  let id = 0
  const preceding: Change[] = []
  const statement: LoweringContext = {
    catalog,
    verbatim,
    nextId: () => ++id,
    lowerQuery: (subquery, outer) => lowerSelect(subquery, statement, outer),
    addChange: (subquery, outer, ctes) => preceding.push(lowerChange(subquery, statement, outer, ctes)) - 1,
  }
  try {
    if (verbatim) return { change: { ...lowerChange(query, statement), readsShadows: true } }
    checkCollations(query, catalog)
    const main = commandOf(query)
      ? { change: lowerChange(query, statement) }
      : { plan: rewrite(lowerSelect(query, statement)) }
    return preceding.length > 0 ? { ...main, preceding } : main
  } catch (error) {
    if (error instanceof Inexpressible) return undefined
    throw error
  }
}

const [NO_COLLATION, DEFAULT_COLLATION, C, POSIX] = [0, 100, 950, 951]
const KNOWS_LETTERS = /upper|lower|initcap|casefold|iclike|icnlike|regex|substring/

/** A plan has one collation: the default, which sorts as C does but knows the letters of Unicode. */
function checkCollations(query: TreeNode, catalog: CatalogCache): void {
  forEachNode(query, (node) => {
    const field = ['collOid', 'inputcollid'].find((name) => node.has(name))
    const collation = field ? node.number(field) : NO_COLLATION
    if (collation === NO_COLLATION || collation === DEFAULT_COLLATION) return
    const called = ['funcid', 'opfuncid'].find((name) => node.has(name))
    const knowsLetters = called !== undefined && KNOWS_LETTERS.test(catalog.function(node.number(called)).name)
    if (knowsLetters || (collation !== C && collation !== POSIX)) throw new Inexpressible()
  })
}
