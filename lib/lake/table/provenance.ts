import type { LayoutTerm } from './inspection.js'

export type InventoryFile = Readonly<{
  location: string
  bytes: number
  /** Equal for the files of one partition, and for no others. */
  partition: string
  /** Whether its number of rows is known, and the ranges of its columns where the format keeps them. */
  hasStatistics: boolean
}>

/** What stands behind one version of a table, for those who account for a query. */
export type Provenance = Readonly<{
  /** The id of an Iceberg table's snapshot, unless it has none. */
  snapshot?: string
  partitionedBy(): readonly LayoutTerm[]
  /** Every data file. It may take as long as planning a scan of them all. */
  inventory(signal: AbortSignal): Promise<readonly InventoryFile[]>
}>
