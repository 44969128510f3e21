import type { Datum } from '../../common/types/index.js'

export type Comparison = '=' | '<>' | '<' | '<=' | '>' | '>='

/**
 * A condition that every row wanted from a scan meets, used only to skip what cannot hold such a row: the engine
 * still applies the query's own filter. Comparisons are PostgreSQL's (NaN equals itself and is above every number,
 * text compares by code point). A value is never null and is a Datum of the column's own type, though a numeric
 * may have any scale. An `and` of nothing keeps everything, and an `or` of nothing keeps nothing.
 */
export type Predicate =
  | Readonly<{ kind: 'and' | 'or'; operands: readonly Predicate[] }>
  | Readonly<{ kind: 'compare'; column: string; operator: Comparison; value: Datum }>
  | Readonly<{ kind: 'in'; column: string; values: readonly Datum[] }>
  | Readonly<{ kind: 'starts-with'; column: string; prefix: string }>
  | Readonly<{ kind: 'is-null' | 'not-null'; column: string }>

/** Whether it can skip nothing. */
export function keepsAll(predicate: Predicate): boolean {
  if (!('operands' in predicate)) return false
  return predicate.kind === 'and' ? predicate.operands.every(keepsAll) : predicate.operands.some(keepsAll)
}

export const EVERY_ROW: Predicate = { kind: 'and', operands: [] }
