/** What the engine is asked of a fragment besides its rows: a profile of the run, or a plan in the place of one. */
export type Inquiry = 'profile' | 'plan'

export type ScanReport = Readonly<{
  /** The query that stood for the scan. It names the files and tables by which the engine knows it. */
  sql: string
  /** Of remote files: the bytes had from their store, and from the disk cache. */
  fetchedBytes: number
  cachedBytes: number
  /** How many files were read from the data cache's copies. */
  copiedFiles: number
}>

/** A worker's account of one attempt at a fragment. Plain data, so it can cross threads. */
export type WorkerReport = Readonly<{
  scans: readonly ScanReport[]
  /** The engine's operators as its own JSON, which is parsed only if someone asks. Absent unless it ran to its end. */
  tree?: string
  /** In bytes. */
  peakMemory?: number
  peakSpill?: number
}>
