import { LRUCache } from 'lru-cache'
import { type CacheFigures, MEGABYTE } from '../../common/limits/index.js'
import type { Format, RowStream } from '../../common/types/index.js'
import type { Bindings } from '../../engine/dialect/index.js'
import type { CacheSettings } from '../../lake/table/index.js'
import type { Plan } from '../../planner/plan/index.js'
import { type QueryExecution, runPlan } from '../query/index.js'
import { regroup } from './file-groups.js'
import { shapeOf } from './meaning.js'
import { type PartialResult, PartialStore, sizeOf } from './partial-store.js'
import { SplitQuery } from './split-query.js'

/** Over all the groups of one query. Beyond these, merging costs too much of what it saves. */
const MAX_ROWS = 100_000
const MAX_BYTES = 16 * MEGABYTE

/** Tables change, and a failure may pass. */
const UNSUITED = { max: 1000, ttl: 60 * 60 * 1000 }

const rowsIn = (partials: readonly PartialResult[]): number => partials.reduce((sum, { rows }) => sum + rows, 0)

/** Runs a query over a large table as a merge of partial results, and computes only those that it lacks. */
export class PartialResults {
  readonly #store: PartialStore
  /** The shapes of the plans whose partial results were too large, or failed. */
  readonly #unsuited = new LRUCache<string, true>(UNSUITED)
  readonly #totals = { hits: 0, misses: 0 }

  constructor(disk?: CacheSettings) {
    this.#store = new PartialStore(disk)
  }

  get figures(): CacheFigures {
    return { name: 'partial results', ...this.#store.figures, ...this.#totals }
  }

  /** Whatever goes wrong before the first row, the query is run whole, and so fails only as it would without a cache. */
  async *rows(plan: Plan, statement: QueryExecution, bindings: Bindings, formats: readonly Format[]): RowStream {
    const query = this.#unsuited.has(shapeOf(plan)) ? undefined : SplitQuery.of(plan, statement, bindings)
    if (!query) return yield* runPlan(plan, statement, bindings, formats)
    await query.admitted()
    let started = false
    try {
      const partials = await this.#complete(query, statement)
      if (partials) {
        for await (const batch of query.merge(partials, formats)) {
          started = true
          yield batch
        }
        return
      }
      this.#unsuited.set(shapeOf(plan), true)
    } catch (error) {
      if (started || statement.caller.signal.aborted) throw error
    }
    yield* runPlan(plan, statement, bindings, formats)
    // If it was an error that led here, the fault has proved to be the split's and not the query's.
    this.#unsuited.set(shapeOf(plan), true)
  }

  close(): Promise<void> {
    return this.#store.close()
  }

  /** A partial result for every file of the scan, unless they are too large. */
  async #complete(query: SplitQuery, { caller }: QueryExecution): Promise<readonly PartialResult[] | undefined> {
    const earlier = await this.#store.get(query.key)
    const { kept, missing } = regroup(query.scan, earlier ?? [], query.leastBytes)
    if (!earlier && (await query.estimateRows(missing.length, MAX_ROWS)) > MAX_ROWS) return undefined
    const partials = [...kept, ...(await query.compute(missing, MAX_ROWS + 1 - rowsIn(kept)))]
    if (rowsIn(partials) > MAX_ROWS || sizeOf(partials) > MAX_BYTES) return undefined
    if (missing.length > 0) this.#store.set(query.key, partials)
    this.#totals.hits += kept.length
    this.#totals.misses += missing.length
    caller.resources?.reportReuse({ result: false, groupsReused: kept.length, groupsScanned: missing.length })
    return partials
  }
}
