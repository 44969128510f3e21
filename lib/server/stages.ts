import { type Catalog, openCatalog } from '../catalog/index.js'
import { type Mirror, startMirror } from '../mirror/index.js'
import { createQueries, type Queries } from '../query/index.js'
import { withTimeTravel } from '../session/index.js'
import { startWorkers } from '../workers/index.js'

export type Stages = Readonly<{ catalog: Catalog; mirror: Mirror; queries: Queries; close(): Promise<void> }>

/** Starts everything below the sessions. If one stage fails, those that did start are closed again. */
export async function startStages(warehouse: string, geospatial?: boolean): Promise<Stages> {
  const catalog = await openCatalog({ warehouse })
  const starting = [startMirror({ catalog, geospatial }), startWorkers()] as const

  async function close(): Promise<void> {
    await Promise.allSettled(starting.map(async (stage) => (await stage).close()))
    await catalog.close()
  }

  try {
    const [mirror, workers] = await Promise.all(starting)
    return { catalog, mirror, queries: withTimeTravel(createQueries({ mirror, workers }), mirror), close }
  } catch (error) {
    await close()
    throw error
  }
}
