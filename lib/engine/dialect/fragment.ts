import type { SqlType } from '../../common/types/index.js'
import type { ScanPlan } from '../../lake/table/index.js'

/** One statement for one worker. Plain data, so it can cross threads. */
export type Fragment = Readonly<{
  /** A SELECT in DuckDB's dialect, with a `scanMarker` in the place of each scan. */
  sql: string
  /** The scan's query replaces the marker, and gives its columns these names. */
  scans: readonly Readonly<{ plan: ScanPlan; names: readonly string[] }>[]
  /** The expressions that the SQL hands to PostgreSQL, a vector at a time. */
  calls: readonly Readonly<{ arguments: readonly SqlType[]; result: SqlType }>[]
  /** The type that the client was told for each column. */
  columns: readonly SqlType[]
  /** Whether its scans have been read to their ends by the time that it gives a row. */
  readsFirst?: boolean
  /** Whether to join in the order of the SQL, with the hash table made of each right side. */
  keepsJoinOrder?: boolean
}>

// No name or literal can hold a NUL, so a marker cannot be forged.
export const scanMarker = (index: number): string => `\0${index}\0`

export function fillScans(sql: string, queries: readonly string[]): string {
  return sql
    .split('\0')
    .map((part, i) => (i % 2 === 0 ? part : queries[Number(part)]))
    .join('')
}
