import { SQLSTATE } from '../../common/errors/index.js'
import type { CacheFigures } from '../../common/limits/index.js'
import type { Pool } from '../../executor/admission/index.js'
import type { SystemTable } from '../../executor/route/index.js'
import {
  type Cell,
  type StoredType,
  type SuppliedColumn,
  SYSTEM_SCHEMA,
  suppliedTable,
} from '../../lake/table/index.js'
import type { Caller, EmbeddedPostgres } from '../../postgres/embedded/index.js'
import type { Activity } from './activity.js'
import { askPeers, type PeerSettings, type Running, runningOf } from './peers.js'
import { HIDDEN_SQL, visibilityFor } from './visibility.js'

type SystemColumnType = 'text' | 'bool' | 'int4' | 'int8' | 'float8' | 'timestamptz'
type SystemColumns<Item> = Readonly<Record<string, readonly [SystemColumnType, (item: Item) => Cell]>>
type Caches = () => Promise<CacheFigures[]> | CacheFigures[]
type Seen = Running & Readonly<{ isVisible: boolean }>
type SystemTableSources = Readonly<{
  activity: Activity
  postgres: EmbeddedPostgres
  caches: Caches
  peers?: PeerSettings
}>

const time = (millis: number | undefined): Cell => (millis === undefined ? undefined : new Date(millis))
const limit = (value: number): Cell => (value === Infinity ? undefined : value)

const QUERY_LIVE: SystemColumns<Seen> = {
  id: ['text', ({ id }) => id],
  pid: ['int4', ({ pid }) => pid],
  user: ['text', ({ user }) => user],
  client: ['text', ({ client, isVisible }) => (isVisible ? client : undefined)],
  pool: ['text', ({ pool }) => pool],
  state: ['text', ({ state }) => state],
  waiting_on_client: ['bool', ({ isWaitingOnClient }) => isWaitingOnClient],
  sql: ['text', ({ sql, isVisible }) => (isVisible ? sql : HIDDEN_SQL)],
  started_at: ['timestamptz', ({ startedAt }) => time(startedAt)],
  queued_at: ['timestamptz', ({ queuedAt }) => time(queuedAt)],
  admitted_at: ['timestamptz', ({ admittedAt }) => time(admittedAt)],
  elapsed_ms: ['int8', ({ elapsedMillis }) => elapsedMillis],
  progress: ['float8', ({ progress }) => progress],
  rows: ['int8', ({ rows, isVisible }) => (isVisible ? rows : undefined)],
  scan_bytes: ['int8', ({ scanBytes, isVisible }) => (isVisible ? scanBytes : undefined)],
  memory: ['int8', ({ memoryGranted }) => memoryGranted],
  memory_estimate: ['int8', ({ memoryEstimate }) => memoryEstimate],
  gateway: ['text', ({ gateway }) => gateway],
}

const POOLS: SystemColumns<Pool> = {
  name: ['text', ({ name }) => name],
  running: ['int4', ({ running }) => running.size],
  queued: ['int4', ({ queued }) => queued.size],
  memory: ['int8', ({ memory }) => memory],
  max_running: ['int4', ({ rules }) => limit(rules.maxRunning)],
  max_queued: ['int4', ({ rules }) => limit(rules.maxQueued)],
  queue_timeout_ms: ['int8', ({ rules }) => limit(rules.queueTimeout)],
  max_memory: ['int8', ({ rules }) => limit(rules.maxMemory)],
  min_query_memory: ['int8', ({ rules }) => rules.minQueryMemory],
  max_query_memory: ['int8', ({ rules }) => limit(rules.maxQueryMemory)],
  total_admitted: ['int8', ({ totals }) => totals.admitted],
  total_refused: ['int8', ({ totals }) => totals.refused],
  total_timed_out: ['int8', ({ totals }) => totals.timedOut],
}

const CACHES: SystemColumns<CacheFigures> = {
  name: ['text', ({ name }) => name],
  entries: ['int8', ({ entries }) => entries],
  bytes: ['int8', ({ bytes }) => bytes],
  max_bytes: ['int8', ({ maxBytes }) => maxBytes],
  hits: ['int8', ({ hits }) => hits],
  misses: ['int8', ({ misses }) => misses],
}

function systemTable<Item>(
  name: string,
  columns: SystemColumns<Item>,
  itemsFor: (caller: Caller) => Promise<Item[]> | Item[],
): SystemTable {
  const supplied = Object.entries(columns).map(
    ([column, [kind, of]]): SuppliedColumn<Item> => ({ name: column, type: { kind } as StoredType, of }),
  )
  const described = { schema: SYSTEM_SCHEMA, name, columns: supplied }
  return {
    definition: suppliedTable({ ...described, items: () => [] }).definition,
    tableFor: (caller) => suppliedTable({ ...described, items: () => itemsFor(caller) }),
  }
}

/** The tables of `sys` that show the gateway as it is now. */
export function activityTables({ activity, postgres, caches, peers }: SystemTableSources): SystemTable[] {
  async function statements({ context, catalog, events }: Caller): Promise<Seen[]> {
    const maySee = await visibilityFor(context.role, catalog, postgres)
    const warn = (url: string): void =>
      events.notice({ severity: 'WARNING', code: SQLSTATE.warning, message: `gateway ${url} did not answer` })
    const elsewhere = peers ? (await askPeers(peers, warn)).filter(({ id }) => !activity.gave(id)) : []
    return [...activity.statements.map(runningOf), ...elsewhere].map((one) => ({ ...one, isVisible: maySee(one.user) }))
  }
  const pools = (): Pool[] => activity.admission.pools.sort((a, b) => (a.name < b.name ? -1 : 1))
  return [
    systemTable('query_live', QUERY_LIVE, statements),
    systemTable('pools', POOLS, pools),
    systemTable('caches', CACHES, caches),
  ]
}
