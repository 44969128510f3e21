/** One row of `sys.caches`. Hits and misses count from the gateway's start. */
export type CacheFigures = Readonly<{
  name: string
  entries: number
  bytes: number
  maxBytes: number
  hits: number
  misses: number
}>
