import type { Trace, TracedFragment } from './trace.js'

/** What a statement's workers measured. Sizes are in bytes, and what nobody measured is absent. */
export type Counters = Readonly<{
  peakMemory?: number
  peakSpill?: number
  /** Of remote data and delete files. */
  storageBytes?: number
  cacheBytes?: number
  /** The whole size of the local data files that were opened. */
  localBytes?: number
  /** The files that were read from the data cache, and the size of their originals. */
  copiedFiles?: number
  copiedBytes?: number
}>

export function countersOf({ fragments }: Trace): Counters {
  if (!fragments.some(({ reports }) => reports.length > 0)) return {}
  const counters = { storageBytes: 0, cacheBytes: 0, localBytes: 0, copiedFiles: 0, copiedBytes: 0 }
  for (const scan of fragments.flatMap(({ reports }) => reports.flatMap((report) => report.scans))) {
    counters.storageBytes += scan.fetchedBytes
    counters.cacheBytes += scan.cachedBytes
    counters.localBytes += scan.localBytes
    counters.copiedFiles += scan.copiedFiles
    counters.copiedBytes += scan.copiedBytes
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
