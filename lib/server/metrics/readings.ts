// What is read from the gateway's state at each scrape.
import { Counter, Gauge, type Registry } from 'prom-client'
import type { CacheFigures } from '../../common/limits/index.js'
import type { Pool } from '../../executor/admission/index.js'
import type { Activity } from '../../monitor/activity/index.js'
import type { Sessions } from '../../session/connection/index.js'

export type MetricSources = Readonly<{
  activity: Activity
  sessions: Sessions
  caches(): CacheFigures[]
}>

type Sample = readonly [labels: Record<string, string>, value: number]

/** One whose name ends in `_total` is a counter. */
type MetricReading = Readonly<{
  help: string
  labelNames: readonly string[]
  read(sources: MetricSources): Sample[]
}>

const STATES = ['active', 'idle', 'idle in transaction', 'idle in transaction (aborted)']

const single = (help: string, of: (sources: MetricSources) => number): MetricReading => ({
  help,
  labelNames: [],
  read: (sources) => [[{}, of(sources)]],
})

const byPool = (help: string, of: (pool: Pool) => number): MetricReading => ({
  help,
  labelNames: ['pool'],
  read: ({ activity }) => activity.admission.pools.map((pool) => [{ pool: pool.name }, of(pool)]),
})

const byCache = (help: string, of: (cache: CacheFigures) => number): MetricReading => ({
  help,
  labelNames: ['cache'],
  read: ({ caches }) => caches().map((cache) => [{ cache: cache.name }, of(cache)]),
})

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1e6
}

const READINGS: Readonly<Record<string, MetricReading>> = {
  lakewire_connections: {
    help: 'Sessions, by their state in pg_stat_activity.',
    labelNames: ['state'],
    read: ({ sessions: { states } }) => STATES.map((state) => [{ state }, states.filter((is) => is === state).length]),
  },
  lakewire_max_connections: single('The limit on sessions.', ({ sessions }) => sessions.policy.limits.maxConnections),
  lakewire_queries_running: byPool('Queries that hold a slot.', ({ running }) => running.size),
  lakewire_queries_queued: byPool('Queries that wait for a slot or for memory.', ({ queued }) => queued.size),
  lakewire_queue_timeouts_total: byPool('Queries that waited past queue_timeout.', ({ totals }) => totals.timedOut),
  lakewire_memory_granted_bytes: byPool('Memory granted to the running queries.', ({ memory }) => memory),
  lakewire_memory_for_queries_bytes: single(
    'The most that can be granted.',
    ({ activity }) => activity.admission.capacity.memory,
  ),
  lakewire_cache_bytes: byCache('What a cache holds.', ({ bytes }) => bytes),
  lakewire_cache_max_bytes: byCache('What a cache may hold.', ({ maxBytes }) => maxBytes),
  lakewire_cache_hits_total: byCache('Look-ups that a cache answered.', ({ hits }) => hits),
  lakewire_cache_misses_total: byCache('Look-ups that a cache could not answer.', ({ misses }) => misses),
  lakewire_process_resident_memory_bytes: single('Resident memory of the process.', () => process.memoryUsage.rss()),
  lakewire_process_cpu_seconds_total: single('Processor time of all threads.', cpuSeconds),
  lakewire_process_start_time_seconds: single('When the process began.', () => performance.timeOrigin / 1000),
}

export function addReadings(registry: Registry, sources: MetricSources): void {
  for (const [name, { help, labelNames, read }] of Object.entries(READINGS)) {
    const definition = { name, help, labelNames, registers: [registry], collect }
    const metric: Counter | Gauge = name.endsWith('_total') ? new Counter(definition) : new Gauge(definition)

    function collect(): void {
      metric.reset()
      for (const [labels, value] of read(sources)) metric.inc(labels, value)
    }
  }
}
