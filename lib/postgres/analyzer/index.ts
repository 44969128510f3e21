import { SqlError } from '../../common/errors/index.js'
import { rewrite } from '../../planner/optimizer/index.js'
import type { Change, QueryPlan } from '../../planner/plan/index.js'
import { CatalogCache, type Lookups } from './catalog-cache.js'
import { lowerChange } from './change.js'
import { resultCollations } from './collation.js'
import { parseTree, type TreeNode } from './node-tree.js'
import { lowerSelect } from './query.js'
import { findReferences, type QueryReferences } from './references.js'
import { commandOf, Inexpressible, type LoweringContext } from './scope.js'
import { type SystemSchemaVisibility, systemSchemaFor } from './system-schema.js'

export type { Permission, TableUse } from './references.js'
export { CatalogCache, type Lookups, type SystemSchemaVisibility }

/** A statement that changes rows. `preceding` has the changes in its WITH clause. */
export type WriteForm =
  /** An INSERT, UPDATE, DELETE or MERGE. */
  | Readonly<{ kind: 'change'; change: Change; preceding: readonly Change[] }>
  /** A query whose only changes are those in its WITH clause. */
  | Readonly<{ kind: 'modifying-with'; plan: QueryPlan; preceding: readonly Change[] }>

/** How a statement is to be run. */
export type StatementForm =
  /** A query on tables of the lake. */
  | Readonly<{ kind: 'plan'; plan: QueryPlan }>
  /** The same, in a shape that no plan can express. */
  | Readonly<{ kind: 'shadows' }>
  /** A query on PostgreSQL's catalog, or on no table. */
  | Readonly<{ kind: 'catalog' }>
  /** One that gives the same one row every time, as `select 1` does. */
  | Readonly<{ kind: 'literal' }>
  | WriteForm

export type Lowered = Readonly<{
  references: QueryReferences
  form: StatementForm
  systemSchema: SystemSchemaVisibility
  collations: readonly (string | undefined)[]
}>

/** In the order in which they run. */
export function changesOf(form: WriteForm): readonly Change[] {
  return form.kind === 'change' ? [...form.preceding, form.change] : form.preceding
}

let remembered: Readonly<{ version: number; known: Map<string, unknown> }> | undefined

/** Turns PostgreSQL's tree of a query into a plan. Nothing outside this folder knows the tree's format. */
export function lowerQuery(tree: string, lookups: Lookups): Lowered {
  if (remembered?.version !== lookups.version) remembered = { version: lookups.version, known: new Map() }
  const catalog = new CatalogCache(lookups, remembered.known)
  const [query, ...more] = parseTree(tree)
  if (!query || more.length > 0) throw new SqlError('feature_not_supported', 'the statement is not a query')
  const references = findReferences(query, catalog)
  const form = formOf(query, references, catalog)
  return {
    references,
    form,
    systemSchema: systemSchemaFor(query, references, catalog),
    collations: resultCollations(query, catalog),
  }
}

function formOf(query: TreeNode, { tables, isLiteral }: QueryReferences, catalog: CatalogCache): StatementForm {
  const command = commandOf(query)
  const writes = command !== undefined || query.flag('hasModifyingCTE')
  if (!writes && tables.length === 0) return { kind: isLiteral ? 'literal' : 'catalog' }
  const source = command === 'INSERT' && !query.has('cteList') ? sourceOf(query) : undefined
  const planned = plannedForm(query, catalog) ?? (source && plannedForm(query, catalog, source))
  if (planned) return planned
  if (!writes) return { kind: 'shadows' }
  throw new SqlError('feature_not_supported', `${command ?? 'a data-modifying WITH'} of this shape is not supported`, {
    hint: 'Compute the rows with CREATE TEMPORARY TABLE AS first.',
  })
}

const sourceOf = (insert: TreeNode): TreeNode | undefined =>
  insert.nodes('rtable').find((range) => range.has('subquery'))

function plannedForm(query: TreeNode, catalog: CatalogCache, verbatim?: TreeNode): StatementForm | undefined {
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
    if (verbatim) return { kind: 'change', change: { ...lowerChange(query, statement), readsShadows: true }, preceding }
    if (commandOf(query)) return { kind: 'change', change: lowerChange(query, statement), preceding }
    const plan = rewrite(lowerSelect(query, statement))
    return preceding.length > 0 ? { kind: 'modifying-with', plan, preceding } : { kind: 'plan', plan }
  } catch (error) {
    if (error instanceof Inexpressible) return undefined
    throw error
  }
}
