import {
  type ColumnRef,
  type FuncCall,
  parseSync,
  type RangeFunction,
  type RangeVar,
  type SelectStmt,
} from 'libpg-query'
import { namesOf } from '../../postgres/parser/index.js'

/** `isCte` tells that the name is that of a WITH query. */
export type NamedItem = Readonly<{ range: RangeVar; isCte: boolean }>

/** A column written as `schema.table.column`, and the item that it seems to be of. */
type QualifiedColumn = Readonly<{ location: number; names: readonly string[]; range: RangeVar }>

export type FromItems = Readonly<{ named: NamedItem[]; calls: FuncCall[]; columns: QualifiedColumn[] }>

/** Innermost first. */
type FromScope = Readonly<{ ctes: readonly string[]; ranges: readonly RangeVar[] }>

type Tree = Readonly<Record<string, unknown>>

/** What the queries of a statement read from. The table that a statement writes to is not among them. */
export function fromItemsOf(sql: string): FromItems {
  const found: FromItems = { named: [], calls: [], columns: [] }
  visit(parseSync(sql), { ctes: [], ranges: [] }, found)
  return found
}

function visit(tree: unknown, outer: FromScope, found: FromItems): void {
  if (typeof tree !== 'object' || tree === null) return
  // FOR UPDATE OF names items that are already there.
  const { withClause, lockingClause: _, ...rest } = tree as SelectStmt & Tree
  const ctes = (withClause?.ctes ?? []).flatMap((node) => ('CommonTableExpr' in node ? node.CommonTableExpr : []))
  const names = ctes.map(({ ctename = '' }) => ctename)
  for (const [i, { ctequery }] of ctes.entries()) {
    const visible = withClause?.recursive ? names : names.slice(0, i)
    visit(ctequery, { ...outer, ctes: [...visible, ...outer.ctes] }, found)
  }
  const opensScope = withClause || rest.fromClause
  const scope = opensScope
    ? { ctes: [...names, ...outer.ctes], ranges: [...(rest.fromClause ?? []).flatMap(rangesIn), ...outer.ranges] }
    : outer
  if (rest.RangeVar) noteRange(rest.RangeVar, scope, found)
  if (rest.RangeFunction) noteCall(rest.RangeFunction, found)
  if (rest.ColumnRef) noteColumn(rest.ColumnRef, scope, found)
  for (const child of Object.values(rest)) visit(child, scope, found)
}

function rangesIn(item: NonNullable<SelectStmt['fromClause']>[number] | undefined): RangeVar[] {
  if (!item) return []
  if ('JoinExpr' in item) return [item.JoinExpr.larg, item.JoinExpr.rarg].flatMap(rangesIn)
  if ('RangeTableSample' in item) return rangesIn(item.RangeTableSample.relation)
  return 'RangeVar' in item ? [item.RangeVar] : []
}

function noteRange(range: RangeVar, { ctes }: FromScope, { named }: FromItems): void {
  named.push({ range, isCte: !range.schemaname && ctes.includes(range.relname ?? '') })
}

function noteCall({ functions: [first] = [], is_rowsfrom: isRowsFrom }: RangeFunction, { calls }: FromItems): void {
  const call = first && 'List' in first ? first.List.items?.[0] : undefined
  if (call && 'FuncCall' in call && !isRowsFrom) calls.push(call.FuncCall)
}

function noteColumn({ fields = [], location = 0 }: ColumnRef, { ranges }: FromScope, { columns }: FromItems): void {
  const names = namesOf(fields.slice(0, -1))
  if (names.length < 2) return
  const [schema, table] = names.slice(-2)
  const range = ranges.find((one) => !one.alias && one.relname === table && (one.schemaname ?? schema) === schema)
  if (range) columns.push({ location, names, range })
}
