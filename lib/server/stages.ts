import type { Logger } from 'pino'
import { Activity, withSystemTables } from '../activity/index.js'
import { Admission } from '../admission/index.js'
import { type CatalogOptions, openCatalog, type WritableCatalog } from '../catalog/index.js'
import { DataCache } from '../datacache/index.js'
import { Profiles } from '../explain/index.js'
import type { CacheFigures } from '../limits/index.js'
import { type Mirror, startMirror } from '../mirror/index.js'
import { createQueries, type Queries } from '../query/index.js'
import { QueryCache } from '../reuse/index.js'
import { type Policy, withTimeTravel } from '../session/index.js'
import { TrinoEngine, type TrinoSettings } from '../trino/index.js'
import { MAX_QUERIES, startWorkers, type Workers } from '../workers/index.js'
import { memoryForQueries } from './memory.js'
import { readPolicy } from './policy.js'
import type { PolicyOptions } from './policy-schema.js'
import { keepRecords, type RecordOptions, type Records } from './records.js'

export type Stages = Readonly<{
  catalog: WritableCatalog
  mirror: Mirror
  queries: Queries
  workers: Workers
  dataCache: DataCache
  activity: Activity
  profiles: Profiles
  policy: Policy
  caches(): CacheFigures[]
  close(): Promise<void>
}>

type StageOptions = PolicyOptions &
  RecordOptions &
  Readonly<{
    readOnly?: boolean
    log?: Logger
    geospatial?: boolean
    memoryLimit?: string | number
    scratchDirectory?: string
    engines?: Readonly<{ trino?: TrinoSettings }>
  }>

/** Starts everything below the sessions. If one stage fails, those that did start are closed again. */
export async function startStages(lake: CatalogOptions, options: StageOptions): Promise<Stages> {
  const { geospatial, scratchDirectory } = options
  const memory = memoryForQueries(options.memoryLimit)
  const catalog = await openCatalog(lake)
  const dataCache = new DataCache({ ...lake, catalog, memory })
  const queryCache = new QueryCache(lake.cache)
  const secondEngine = new TrinoEngine(options.engines?.trino, scratchDirectory)
  const starting = [startMirror({ catalog, geospatial }), startWorkers({ scratchDirectory, memory })] as const

  let records: Records | undefined

  async function close(): Promise<void> {
    await records?.close()
    await Promise.allSettled(starting.map(async (stage) => (await stage).close()))
    await queryCache.close()
    await dataCache.close()
    await catalog.close()
  }

  try {
    const [mirror, workers] = await Promise.all(starting)
    const policy = await readPolicy(options, memory, mirror)
    const activity = new Activity(new Admission(policy.rules, { queries: MAX_QUERIES, memory }))
    records = keepRecords(lake, options, { activity, mirror, workers })
    const caches = (): CacheFigures[] => [...queryCache.figures, ...dataCache.figures]
    const queries = withSystemTables(
      withTimeTravel(createQueries({ mirror, workers, dataCache, secondEngine }, queryCache), mirror),
      { activity, mirror, caches, peers: options.peers, more: records.tablesFor },
    )
    return {
      catalog,
      mirror,
      queries,
      workers,
      dataCache,
      activity,
      profiles: new Profiles(activity),
      policy,
      caches,
      close,
    }
  } catch (error) {
    await close()
    throw error
  }
}
