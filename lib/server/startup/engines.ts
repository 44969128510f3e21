import { setTimeout as sleep } from 'node:timers/promises'
import { startWorkers, type Workers } from '../../engine/workers/index.js'
import { type CatalogOptions, createCatalog, type WritableCatalog } from '../../lake/catalog/index.js'
import { type EmbeddedPostgres, startEmbeddedPostgres } from '../../postgres/embedded/index.js'
import { type MemoryBudget, memoryBudget } from './memory.js'

/** A mistake in the warehouse's address shows within this time. A long listing goes on while the threads start. */
const HEAD_START_MS = 50

type EngineOptions = Readonly<{ geospatial?: boolean; memoryLimit?: string | number; scratchDirectory?: string }>

/** The stages that are slow to start. */
export type Engines = Readonly<{
  lake: CatalogOptions
  catalog: WritableCatalog
  postgres: EmbeddedPostgres
  workers: Workers
  budget: MemoryBudget
  close(): Promise<void>
}>

/** If one fails, those that did start are closed again. */
export async function startEngines(lake: CatalogOptions, options: EngineOptions = {}): Promise<Engines> {
  const { geospatial, scratchDirectory } = options
  const budget = memoryBudget(options.memoryLimit)
  const catalog = createCatalog(lake)
  const listed = catalog.list()
  await Promise.race([listed, sleep(HEAD_START_MS)]).catch((error) => catalog.close().then(() => Promise.reject(error)))
  const starting = [
    startEmbeddedPostgres({ catalog, geospatial }),
    startWorkers({ scratchDirectory, memory: budget.memory }),
  ] as const

  async function close(): Promise<void> {
    await Promise.allSettled(starting.map(async (stage) => (await stage).close()))
    await catalog.close()
  }

  try {
    const [postgres, workers] = await Promise.all([...starting, listed])
    return { lake, catalog, postgres, workers, budget, close }
  } catch (error) {
    await close()
    throw error
  }
}
