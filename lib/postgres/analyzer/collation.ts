// A plan's text has the default collation, which sorts as C does and knows the letters of Unicode. What depends on
// another collation says so in a call of its own, which nothing that prunes, merges or translates takes for a plain one.
import { type SqlType, TYPES } from '../../common/types/index.js'
import {
  type AggregateCall,
  type Call,
  dependenciesOf,
  type Expr,
  literal,
  nameOf,
  type Syntax,
} from '../../planner/plan/index.js'
import type { CatalogCache, Collation } from './catalog-cache.js'
import type { TreeNode } from './node-tree.js'
import { forEachNode } from './references.js'
import { Inexpressible, type Scope } from './scope.js'

const [NO_COLLATION, DEFAULT_COLLATION] = [0, 100]
const DEFAULT = 'pg_catalog."default"'
const [SCALAR_SUBLINK, ARRAY_SUBLINK] = [4, 6]

// The field that holds the collation of a node's result.
const COLLATION_FIELDS =
  `varcollid constcollid paramcollid aggcollid wincollid refcollid funccollid opcollid resultcollid
  collOid casecollid array_collid coalescecollid minmaxcollid msfcollid collation`.split(/\s+/)

// PostgreSQL's own functions, by what a collation means to them. Under all that we have, equal texts have equal bytes.
const COMPARES = /^(text|bpchar|name|array|record)_?(lt|le|gt|ge)(text|name)?$/
const ORDERS = /cmp$|_larger$|_smaller$|^(array_sort|width_bucket)$/
const READS_LETTERS = /^(upper|lower|initcap|casefold|to_char|to_date|to_timestamp|substring)$|icn?like|regex/
const MATCHES = /(eq|ne)(text|name)?$|like$|^(starts_with|strpos|position|replace|split_part|string_to_\w+)$/

export function collationOf(node: TreeNode): number {
  if (node.tag === 'TARGETENTRY') return collationOf(node.node('expr'))
  if (node.tag === 'SUBLINK' && [SCALAR_SUBLINK, ARRAY_SUBLINK].includes(node.number('subLinkType'))) {
    return node.node('subselect').nodes('targetList').slice(0, 1).map(collationOf)[0] ?? NO_COLLATION
  }
  const field = COLLATION_FIELDS.find((name) => node.has(name))
  return field ? node.number(field) : NO_COLLATION
}

const isDefault = (oid: number): boolean => oid === NO_COLLATION || oid === DEFAULT_COLLATION

/** For each column of a query's result, the SQL name of its collation, unless that is the default. */
export function resultCollations(query: TreeNode, catalog: CatalogCache): (string | undefined)[] {
  const shown = query.nodes('targetList').filter((entry) => !entry.flag('resjunk'))
  return shown.map(collationOf).map((oid) => (isDefault(oid) ? undefined : catalog.collation(oid).sql))
}

const collated = (piece: Syntax, collation: string): Syntax => ['((', ...piece, `) collate ${collation})`]

/** Keeps a collation that the SQL names from spreading to what is computed from its result. */
export function inDefaultCollation(syntax: Syntax, type: SqlType, catalog: CatalogCache): Syntax {
  const namesOne = syntax.some((piece) => typeof piece === 'string' && / collate /i.test(piece))
  return namesOne && catalog.isCollatable(type) ? collated(syntax, DEFAULT) : syntax
}

/** The SQL of a column with its collation. As a subquery's it is implicit, and yields to a COLLATE clause as before. */
export function withOwnCollation(column: Syntax, node: TreeNode, catalog: CatalogCache): Syntax {
  const oid = collationOf(node)
  return isDefault(oid) ? column : ['(select ', ...collated(column, catalog.collation(oid).sql), ')']
}

/** A value that sorts as the text does under the collation. It must not be kept as a result, for it is not the text. */
export function orderedBy(oid: number, expr: Expr, scope: Scope): Expr {
  if (isRow(expr.type) && hasLinguisticText(scope)) throw new Inexpressible()
  const collation = isDefault(oid) ? undefined : scope.catalog.collation(oid)
  if (!collation?.locale || !scope.catalog.isCollatable(expr.type)) return expr
  const args = [expr, literal(collation.locale, TYPES.text)]
  const syntax = collated([0], collation.sql)
  return { kind: 'call', type: expr.type, signature: 'collation key', args, syntax, immutable: true }
}

const isKey = (expr: Expr): boolean => expr.kind === 'call' && expr.signature === 'collation key'

const isRow = ({ element, fields, name }: SqlType): boolean =>
  element ? isRow(element) : fields !== undefined || name === 'record'

/** Each field of a row is compared under a collation of its own, of which a plan knows nothing. */
function hasLinguisticText({ query, outer, catalog }: Scope): boolean {
  if (outer) return hasLinguisticText(outer)
  const oids = new Set<number>()
  forEachNode(query, (node) => {
    oids.add(collationOf(node))
    if (node.has('relid')) for (const oid of catalog.columnCollations(node.number('relid'))) oids.add(oid)
  })
  return [...oids].some((oid) => !isDefault(oid) && catalog.collation(oid).locale !== undefined)
}

/** The call of a function or operator, under the collation that its node gives it. */
export function underCollation(call: Call, node: TreeNode, scope: Scope): Call {
  const { catalog } = scope
  const oid = node.number('inputcollid')
  const routine = catalog.function(node.number(node.has('funcid') ? 'funcid' : 'opfuncid'))
  const { name, listedName, argumentTypes } = routine
  const [compares, orders] = [COMPARES.test(name), ORDERS.test(name)]
  const readsLetters = READS_LETTERS.test(name) && !(name === 'substring' && argumentTypes[1] === 'int4')
  const takesRows = name.includes('record') || ((compares || orders) && call.args.some(({ type }) => isRow(type)))
  // A constant row would keep its COLLATE clauses, and any other would lose them.
  if (takesRows && node.print().includes('{COLLATEEXPR')) throw new Inexpressible()
  if (takesRows && (compares || orders) && hasLinguisticText(scope)) throw new Inexpressible()
  if (oid === NO_COLLATION && (compares || orders || readsLetters || MATCHES.test(name))) refuseConflict(node)
  if (isDefault(oid)) return call
  if (compares) return withArguments(call, oid, scope)
  const collation = catalog.collation(oid)
  const matters = (orders && collation.locale) || (readsLetters && collation.hasOwnLetters) || listedName !== name
  if (!matters) return call
  if (node.flag('funcretset')) throw new Inexpressible()
  return namingCollation(call, collation, catalog)
}

/** Where the arguments' collations conflict, PostgreSQL raises an error once a row gets there. */
function refuseConflict(node: TreeNode): void {
  const oids = node.nodes('args').map(collationOf)
  const isConflicted = (arg: TreeNode): boolean => {
    const own = arg.nodes('args').map(collationOf)
    return collationOf(arg) === NO_COLLATION && new Set(own.filter((oid) => !isDefault(oid))).size > 1
  }
  if (oids.some((oid) => oid !== NO_COLLATION) || node.nodes('args').some(isConflicted)) throw new Inexpressible()
}

function withArguments(call: Call, oid: number, scope: Scope): Call {
  return { ...call, args: call.args.map((arg) => orderedBy(oid, arg, scope)) }
}

function namingCollation(call: Call, { sql, locale }: Collation, catalog: CatalogCache): Call {
  const syntax = call.syntax.flatMap((piece): Syntax => {
    const arg = typeof piece === 'number' && call.args[piece]
    return arg && catalog.isCollatable(arg.type) ? collated([piece], sql) : [piece]
  })
  // Only these languages have rules of their own for the letters of ASCII.
  const mark = /^(tr|az)\b/.test(locale ?? '') ? 'turkic' : 'collated'
  return { ...call, signature: `${mark} ${call.signature}`, syntax: inDefaultCollation(syntax, call.type, catalog) }
}

/** GREATEST or LEAST. */
export function extremeUnderCollation(call: Call, node: TreeNode, scope: Scope): Call {
  if (node.number('inputcollid') === NO_COLLATION) refuseConflict(node)
  const keyed = withArguments(call, node.number('inputcollid'), scope)
  if (!keyed.args.some(isKey)) return call
  return { ...keyed, signature: `collated ${call.signature}`, syntax: collated(call.syntax, DEFAULT) }
}

/** Whether a comparison is any other than it would be under the default collation. */
export function dependsOnCollation(comparison: TreeNode, scope: Scope): boolean {
  const { name } = scope.catalog.function(comparison.number('opfuncid'))
  if (/^record_(lt|le|gt|ge)$/.test(name)) return hasLinguisticText(scope)
  return !isDefault(comparison.number('inputcollid')) && !/^(text|bpchar|name|array)_?(eq|ne)(text|name)?$/.test(name)
}

export type Unplaced = Omit<AggregateCall, 'column'>

/**
 * An aggregate that picks or collects its arguments by their order is given their keys, and gives back the texts.
 * `collations` are those of its arguments.
 */
export function aggregateUnderCollation(call: Unplaced, collations: readonly number[], scope: Scope): Unplaced {
  const name = nameOf(call.signature)
  const ordersArguments = name === 'min' || name === 'max' || (call.distinct && (name !== 'count' || call.order[0]))
  const args = ordersArguments ? call.args.map((arg, i) => orderedBy(collations[i] ?? 0, arg, scope)) : call.args
  const keys = (call.withinGroup ? call.order.map(({ expr }) => expr) : args).filter(isKey)
  const isVolatile = (expr: Expr): boolean => dependenciesOf(expr).volatile
  if (keys.length === 0) return call
  // A volatile key would be kept in a column, and a hypothetical row would have to be compared with the keys.
  if (keys.some(isVolatile) || /rank$|^cume_dist$/.test(name)) throw new Inexpressible()
  return { ...call, args, signature: `collated ${call.signature}` }
}

/** The result of an aggregate, which in PostgreSQL has the collation of its keys. */
export function aggregateResult(column: Expr, { signature }: Unplaced, catalog: CatalogCache): Expr {
  const { type } = column
  if (!signature.startsWith('collated ') || !catalog.isCollatable(type)) return column
  return { kind: 'call', type, signature: 'default collation', args: [column], syntax: collated([0], DEFAULT) }
}
