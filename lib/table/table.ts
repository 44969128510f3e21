import type { Column } from './lake-type.js'
import type { Predicate } from './predicate.js'

export type TableName = Readonly<{ schema: string; name: string }>

/** What the mirror needs to make a table's twin. */
export type TableDefinition = TableName &
  Readonly<{ columns: readonly Column[]; comment?: string; estimatedRows?: number }>

/** One version of a table. It never changes: a commit makes another. */
export interface Table {
  readonly definition: TableDefinition
  planScan(request: ScanRequest, signal: AbortSignal): Promise<ScanPlan>
}

/** `columns` may be empty, when only the number of rows matters. */
export type ScanRequest = Readonly<{ columns: readonly string[]; filter: Predicate }>

/** What to read, after pruning. Plain data, so it can cross threads. */
export type ScanPlan = Readonly<{
  /** In the order of the request. */
  columns: readonly Column[]
  /** The size of the files to read. */
  bytes: number
  /** At most this many rows, where the metadata tells. */
  rows?: number
  /** For each column: no value is further from zero than this. Known only for numeric columns whose files all have bounds. */
  magnitudes: readonly (number | undefined)[]
}>
