import type { Trace, TracedFragment } from './trace.js'

/** What a statement's workers measured. Sizes are in bytes, and what nobody measured is absent. */
export type Counters = Readonly<{
  peakMemory?: number
  peakSpill?: number
  /** Of remote data and delete files. Reads of local files are not counted. */
  storageBytes?: number
  cacheBytes?: number
  /** The files that were read from the data cache. */
  copiedFiles?: number
}>

export function countersOf({ fragments }: Trace): Counters {
  const counters = { storageBytes: 0, cacheBytes: 0, copiedFiles: 0 }
  const reports = fragments.flatMap((fragment) => fragment.reports)
  if (reports.length === 0) return {}
  for (const scan of reports.flatMap((report) => report.scans)) {
    counters.storageBytes += scan.fetchedBytes
    counters.cacheBytes += scan.cachedBytes
    counters.copiedFiles += scan.copiedFiles
  }
  return { ...counters, peakMemory: peakOf(fragments, 'peakMemory'), peakSpill: peakOf(fragments, 'peakSpill') }
}

/** The pieces of a scan run side by side, and other fragments one after another. */
function peakOf(fragments: readonly TracedFragment[], measure: 'peakMemory' | 'peakSpill'): number | undefined {
  let [together, alone]: (number | undefined)[] = []
  for (const { pieces, reports } of fragments) {
    const peak = reports.at(-1)?.[measure]
    if (peak === undefined) continue
    if (pieces > 1) together = (together ?? 0) + peak
    else alone = Math.max(alone ?? 0, peak)
  }
  return together === undefined ? alone : Math.max(together, alone ?? 0)
}
