import type { ColumnRef } from '../plan/index.js'

/** One entry of a select list. */
export type Item = Readonly<{ sql: string; name: string }>

/** The clauses of a SELECT that is still open, so that a run of joins and filters becomes one FROM and one WHERE. */
export type FromClause = Readonly<{
  from: string
  where: readonly string[]
  /** `from` is a join, which needs parentheses on the right of another. */
  joined?: boolean
  /** An ORDER BY clause. Once `applied`, the rows of `from` already come in that order. */
  order?: Readonly<{ clause: string; applied: boolean }>
}>

/** Ids are unique within a query, so no name needs a qualifier, and no name of a user's reaches an engine. */
export const columnName = ({ id }: ColumnRef): string => `c${id}`

export const itemSql = ({ sql, name }: Item): string => (sql === name ? name : `${sql} AS ${name}`)

export function selectSql(list: string, { from, where, order }: FromClause, grouping = ''): string {
  const condition = where.length > 0 ? `WHERE ${where.join(' AND ')}` : ''
  const ordering = order && !order.applied ? order.clause : ''
  return [`SELECT ${list} FROM ${from}`, condition, grouping, ordering].filter(Boolean).join(' ')
}
