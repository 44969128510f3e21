/**
 * What a worker reports of a fragment. `plan` gives its operators without running it, and `profile` measures the run.
 * `analysis` is a profile on a new connection, so that the peaks of memory are the fragment's own.
 */
export type ReportKind = 'plan' | 'profile' | 'analysis'

export type ScanReport = Readonly<{
  /** The query that stood for the scan. It names the files and tables by which the engine knows it. */
  sql: string
  /** Of remote files: the bytes had from their store, and from the disk cache. */
  fetchedBytes: number
  cachedBytes: number
  /** The whole size of the local files that were opened. The engine does not count what it reads of them. */
  localBytes: number
  /** How many files were read from the data cache's copies, and the size of their originals. */
  copiedFiles: number
  copiedBytes: number
}>

/** What a worker measured in one attempt at a fragment. Plain data, so it can cross threads. */
export type WorkerReport = Readonly<{
  scans: readonly ScanReport[]
  /** The engine's operators as its own JSON, which is parsed only if someone asks. Absent unless it ran to its end. */
  tree?: string
  /** In bytes. */
  peakMemory?: number
  peakSpill?: number
}>
