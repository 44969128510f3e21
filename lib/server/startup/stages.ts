import { type Logger, pino } from 'pino'
import type { CacheFigures } from '../../common/limits/index.js'
import { DataCache } from '../../engine/data-cache/index.js'
import { MAX_QUERIES } from '../../engine/workers/index.js'
import { Admission } from '../../executor/admission/index.js'
import { ResultCache } from '../../executor/result-cache/index.js'
import { Executor } from '../../executor/route/index.js'
import { TrinoEngine, type TrinoSettings } from '../../executor/trino/index.js'
import { Activity, activityTables } from '../../monitor/activity/index.js'
import { Profiles } from '../../monitor/explain/index.js'
import type { Monitor, ServedWarehouse } from '../../session/backend/index.js'
import type { SessionPolicy } from '../../session/connection/index.js'
import type { Engines } from './engines.js'
import { type GatewayLogs, type LogsOptions, startLogs } from './logs.js'
import { readPolicy } from './policy.js'
import type { PolicyOptions } from './policy-schema.js'

/** All that lies below the sessions. */
export type Stages = Readonly<{
  warehouse: ServedWarehouse
  executor: Executor
  monitor: Monitor
  policy: SessionPolicy
  caches(): CacheFigures[]
  close(): Promise<void>
}>

type StageOptions = PolicyOptions &
  LogsOptions &
  Readonly<{
    readOnly?: boolean
    log?: Logger
    scratchDirectory?: string
    engines?: Readonly<{ trino?: TrinoSettings }>
  }>

/** Builds everything below the sessions on the engines, which it closes when it is closed or fails. */
export async function startStages(engines: Engines, options: StageOptions = {}): Promise<Stages> {
  const { lake, catalog, postgres, workers, budget } = engines
  const { readOnly = false, log = pino({ level: 'silent' }) } = options
  const dataCache = new DataCache({ ...lake, catalog, memory: budget.memory })
  const resultCache = new ResultCache(lake.cache)
  const trino = new TrinoEngine(options.engines?.trino, options.scratchDirectory)
  let logs: GatewayLogs | undefined

  async function close(): Promise<void> {
    await logs?.close()
    // No query may still be reading from a cache that closes.
    await workers.close()
    await resultCache.close()
    await dataCache.close()
    await engines.close()
  }

  try {
    const policy = await readPolicy(options, budget.memory, postgres)
    const activity = new Activity(new Admission(policy.rules, { queries: MAX_QUERIES, ...budget }))
    logs = startLogs(lake, options, { activity, postgres, workers, readOnly, log })
    const caches = (): CacheFigures[] => [...resultCache.figures, ...dataCache.figures]
    const systemTables = [...activityTables({ activity, postgres, caches, peers: options.peers }), ...logs.tables]
    return {
      warehouse: { catalog, readOnly },
      executor: new Executor(postgres, workers, trino, dataCache, resultCache, catalog.folders.storage, systemTables),
      monitor: { activity, profiles: new Profiles(activity), log },
      policy,
      caches,
      close,
    }
  } catch (error) {
    await close()
    throw error
  }
}
