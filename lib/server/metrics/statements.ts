// What is counted as each statement ends. It is all that metrics cost a query.
import { Counter, Histogram, type Registry } from 'prom-client'
import { countersOf } from '../../engine/trace/index.js'
import { type Activity, OUTCOMES, outcomeOf } from '../../monitor/activity/index.js'

const SECONDS = [0.001, 0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800]

export function countStatements(registry: Registry, activity: Activity): void {
  const byPool = { registers: [registry], labelNames: ['pool'] }
  const counter = (name: string, help: string): Counter => new Counter({ ...byPool, name, help })
  const histogram = (name: string, help: string): Histogram =>
    new Histogram({ ...byPool, name, help, buckets: SECONDS })

  const queries: Counter = new Counter({
    name: 'lakewire_queries_total',
    help: 'Statements that have ended.',
    registers: [registry],
    labelNames: ['pool', 'outcome'],
    // A series that appears only with its first error would hide that error from rate().
    collect(): void {
      for (const pool of activity.admission.rules.pools.keys()) {
        for (const outcome of OUTCOMES) queries.inc({ pool, outcome }, 0)
      }
    },
  })
  const durations = histogram('lakewire_query_duration_seconds', 'From the start of a statement to its end.')
  const waits = histogram('lakewire_queue_wait_seconds', 'Time in the queue, of the queries that had to wait.')
  const rows = counter('lakewire_rows_returned_total', 'Rows that queries gave.')
  const scanned = counter('lakewire_scan_bytes_total', 'The size of the files that were left to read after pruning.')
  const fetched = counter('lakewire_storage_read_bytes_total', 'What scans of remote files had from their store.')
  const cached = counter('lakewire_disk_cache_read_bytes_total', 'What scans of remote files had from the disk cache.')

  activity.onEnd((record) => {
    const { pool, startedAt, endedAt = startedAt, usage } = record
    const labels = { pool }
    queries.inc({ pool, outcome: outcomeOf(record.error) })
    durations.observe(labels, secondsBetween(startedAt, endedAt))
    if (usage.queuedAt) waits.observe(labels, secondsBetween(usage.queuedAt, usage.admittedAt ?? endedAt))
    if (record.rows > 0) rows.inc(labels, record.rows)
    if (usage.scanBytes > 0) scanned.inc(labels, usage.scanBytes)
    const { storageBytes, cacheBytes } = countersOf(record.trace)
    if (storageBytes) fetched.inc(labels, storageBytes)
    if (cacheBytes) cached.inc(labels, cacheBytes)
  })
}

/** The clock may have been set back meanwhile. */
const secondsBetween = (from: number, to: number): number => Math.max(to - from, 0) / 1000
