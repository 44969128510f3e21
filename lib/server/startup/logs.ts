// What a gateway keeps of its statements, and whom it tells.

import type { Logger } from 'pino'
import { z } from 'zod'
import { SQLSTATE } from '../../common/errors/index.js'
import type { Workers } from '../../engine/workers/index.js'
import type { SystemTable } from '../../executor/route/index.js'
import type { CatalogOptions } from '../../lake/catalog/index.js'
import {
  type Activity,
  isFromPeer,
  outcomeOf,
  PEER_PATH,
  type PeerSettings,
  runningOf,
  type StatementRecord,
} from '../../monitor/activity/index.js'
import { Lineage, OpenLineageSender, type OpenLineageSettings } from '../../monitor/lineage/index.js'
import { LogStore, QueryLog } from '../../monitor/query-log/index.js'
import type { EmbeddedPostgres } from '../../postgres/embedded/index.js'
import { OPTIONS } from '../../session/settings/index.js'
import type { Router } from '../http/index.js'
import { url } from './lake-configuration.js'
import { millisOf } from './policy.js'
import { duration, flag } from './policy-schema.js'

export type LogsOptions = Readonly<{
  /** The defaults are `true`, 14 days and `10s`. */
  queryLog?: Readonly<{ enabled?: boolean; retentionDays?: number; flushInterval?: string | number }>
  /** The default is 365 days. */
  lineage?: Readonly<{ retentionDays?: number; openLineage?: OpenLineageSettings }>
  /** The gateways whose statements `sys.query_live` shows too. */
  peers?: PeerSettings
}>

export type GatewayLogs = Readonly<{ tables: readonly SystemTable[]; close(): Promise<void> }>

const days = z.coerce.number().int().min(1).optional()

export const LOG_KEYS = {
  query_log: z
    .strictObject({
      enabled: flag,
      retention_days: days,
      flush_interval: duration,
    })
    .transform(({ enabled, retention_days: retentionDays, flush_interval: flushInterval }) => ({
      enabled,
      retentionDays,
      flushInterval,
    }))
    .optional(),
  lineage: z
    .strictObject({
      retention_days: days,
      openlineage: z
        .strictObject({ url, namespace: z.string().min(1).optional(), api_key: z.string().min(1).optional() })
        .transform(({ api_key: apiKey, ...rest }) => ({ ...rest, apiKey }))
        .optional(),
    })
    .transform(({ retention_days: retentionDays, openlineage: openLineage }) => ({ retentionDays, openLineage }))
    .optional(),
  peers: z.strictObject({ urls: z.array(url), secret: z.string().min(16) }).optional(),
}

const SLOW_MILLIS = 10_000

type LogSources = Readonly<{
  activity: Activity
  postgres: EmbeddedPostgres
  workers: Workers
  readOnly: boolean
  log: Logger
}>

export function startLogs(lake: CatalogOptions, options: LogsOptions, parts: LogSources): GatewayLogs {
  const { queryLog: logging = {}, lineage: tracing = {} } = options
  const { activity, postgres, workers, readOnly, log } = parts
  const store = new LogStore(lake)
  const shared = { store, workers, readOnly, flushMillis: millisOf(logging.flushInterval) ?? 10_000 }
  const warnOf = (table: string) => (error: Error) => log.warn(`could not write ${table}: ${error.message}`)
  const queryLog = new QueryLog(OPTIONS, {
    ...shared,
    retentionDays: logging.retentionDays ?? 14,
    onFailure: warnOf('sys.query_log'),
  })
  const sender = tracing.openLineage && new OpenLineageSender(tracing.openLineage, (message) => log.warn(message))
  const lineage = new Lineage(
    postgres,
    { ...shared, retentionDays: tracing.retentionDays ?? 365, onFailure: warnOf('sys.lineage') },
    sender,
  )
  if (logging.enabled !== false) queryLog.follow(activity)
  lineage.follow(activity)
  activity.onEnd((record) => logStatement(record, log))
  return {
    tables: [queryLog, lineage],
    async close(): Promise<void> {
      await Promise.all([queryLog.close(), lineage.close()])
      await store.close()
    },
  }
}

/** Neither its text nor its error's, which may quote data: the id finds both in `sys.query_log`. */
function logStatement({ id, pid, principal, pool, error, rows, trace }: StatementRecord, log: Logger): void {
  const isDenied = error?.code === SQLSTATE.insufficient_privilege
  const level = isDenied ? 'warn' : error || trace.elapsed >= SLOW_MILLIS ? 'info' : 'debug'
  if (!log.isLevelEnabled(level)) return
  const fields = { query: id, pid, user: principal.user, pool, outcome: outcomeOf(error), code: error?.code }
  log[level]({ ...fields, millis: Math.round(trace.elapsed), rows }, 'statement ended')
}

export function addPeerRoute(router: Router, activity: Activity, peers: PeerSettings): void {
  router.add('GET', PEER_PATH, ({ headers }) =>
    isFromPeer(headers.authorization, peers)
      ? { headers: { 'content-type': 'application/json' }, body: JSON.stringify(activity.statements.map(runningOf)) }
      : { status: 401, body: 'unauthorized\n' },
  )
}
