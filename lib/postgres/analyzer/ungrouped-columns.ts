// PostgreSQL lets a query that groups by a table's primary key use the table's other columns, and takes them from any
// row of the group. Nothing enforces the key, so we check that the group's rows agree wherever such a column is used.
import { type SqlType, TYPES } from '../../common/types/index.js'
import { call, type Expr, junction, literal } from '../../planner/plan/index.js'
import { cast } from './calls.js'
import type { CatalogCache } from './catalog-cache.js'
import type { TreeNode } from './node-tree.js'
import { required, type Scope } from './scope.js'

export const GROUP_RANGE = 9

const HAS_EXTREMES = /^(int[248]|float[48]|numeric|text|date|time|timestamp|timestamptz)$/

/** `relation` is the table's OID, and `number` the column's, or zero for the whole row. */
export type UngroupedColumn = Readonly<{ node: TreeNode; relation: number; number: number; message: string }>

/** Each use of a column that is neither grouped nor within an aggregate of this query. */
export function ungroupedColumnsOf(query: TreeNode, catalog: CatalogCache): UngroupedColumn[] {
  if (!query.has('constraintDeps')) return []
  const ranges = query.nodes('rtable')
  const variablesIn = (node: TreeNode, level: number): TreeNode[] => {
    if (node.tag === 'VAR') return node.number('varlevelsup') === level ? [node] : []
    const isOwnCall = node.has('agglevelsup') && node.number('agglevelsup') === level
    const children = isOwnCall ? node.nodes('aggdirectargs') : node.children()
    return children.flatMap((child) => variablesIn(child, child.tag === 'QUERY' ? level + 1 : level))
  }
  const clauses = [...query.nodes('targetList'), query.optional('havingQual') ?? []].flat()
  return clauses
    .flatMap((clause) => variablesIn(clause, 0))
    .flatMap((node) => {
      const range = required(ranges[node.number('varno') - 1])
      if (range.number('rtekind') === GROUP_RANGE) return []
      const [relation, number] = [range.number('relid'), node.number('varattno')]
      const name = `${range.node('eref').text('aliasname')}.${catalog.attributes(relation)[number - 1]?.name ?? '*'}`
      return { node, relation, number, message: `column "${name}" has more than one value for one primary key` }
    })
}

/** Gives the scope the aggregates that stand for these columns. */
export function declareUngroupedColumns(scope: Scope): void {
  const values = new Map<Expr, Expr>()
  for (const { node, number, message } of ungroupedColumnsOf(scope.query, scope.catalog)) {
    const column = required(scope.ranges.get(node.number('varno'))?.[number])
    const value = values.get(column) ?? soleValue(column, message, scope)
    values.set(column, value)
    scope.ungrouped.set(node, value)
  }
}

/** Made of counts, minimums and maximums where it can be, since those of partial results can be merged. */
function soleValue(column: Expr, message: string, scope: Scope): Expr {
  const aggregate = (signature: string, type: SqlType, args: readonly Expr[], distinct = false): Expr => {
    const [result, name] = [scope.newColumn(type), `pg_catalog.${signature.split('(')[0]}`]
    scope.aggregates.push({ column: result, signature, name, args, star: args.length === 0, distinct, order: [] })
    return result
  }
  const compare = (operator: string, left: Expr, right: Expr): Expr => {
    const signature = `${operator}(${left.type.name},${right.type.name})`
    return call(signature, TYPES.bool, [left, right], ['(', 0, ` OPERATOR(pg_catalog.${operator}) `, 1, ')'])
  }
  const { type } = column
  const count = aggregate('count(any)', TYPES.int8, [column])
  const isPartlyNull = junction('and', [
    compare('>', count, literal(0n, TYPES.int8)),
    compare('<', count, aggregate('count()', TYPES.int8, [])),
  ])
  const checked = (value: Expr, varies: Expr): Expr => {
    const args = [junction('or', [isPartlyNull, varies]), value, literal(message, TYPES.text)]
    const syntax = ['case when pg_catalog.lakewire_check_group(', 0, ', ', 2, ') then ', 1, ' end']
    return { ...call('sole value', type, args, syntax), immutable: true }
  }
  const anyValue = (): Expr => aggregate('any_value(anyelement)', type, [column])
  if (type.element || type.fields || type.name === 'bytea') {
    const values = aggregate('count(any)', TYPES.int8, [column], true)
    return checked(anyValue(), compare('>', values, literal(1n, TYPES.int8)))
  }
  const compared = HAS_EXTREMES.test(type.name) ? column : cast(column, TYPES.text)
  const extreme = (name: string): Expr => aggregate(`${name}(${compared.type.name})`, compared.type, [compared])
  const least = extreme('min')
  const value = compared === column || type.name === 'varchar' ? cast(least, type) : anyValue()
  return checked(value, compare('<>', least, extreme('max')))
}
