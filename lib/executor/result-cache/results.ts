import { LRUCache } from 'lru-cache'
import { type CacheFigures, MEGABYTE } from '../../common/limits/index.js'
import type { RowBatch, RowStream } from '../../common/types/index.js'
import type { QueryExecution } from '../query/index.js'
import { InFlightQuery, type QueryRunner } from './in-flight-query.js'

const MAX_BYTES = 64 * MEGABYTE
const MAX_ENTRY_BYTES = 2 * MEGABYTE
/** What the objects around a result's bytes take. */
const OVERHEAD_BYTES = 256
const MAX_OVERSIZED = 1000

const sizeOf = (batches: readonly RowBatch[]): number =>
  batches.reduce((sum, { bytes }) => sum + bytes.length + OVERHEAD_BYTES, OVERHEAD_BYTES)

/** The DataRows of finished queries, and the queries that are about to give theirs. */
export class Results {
  readonly #finished = new LRUCache<string, readonly RowBatch[]>({ maxSize: MAX_BYTES, sizeCalculation: sizeOf })
  readonly #oversized = new LRUCache<string, true>({ max: MAX_OVERSIZED })
  readonly #inFlightQueries = new Map<string, InFlightQuery>()
  readonly #totals = { hits: 0, misses: 0 }

  get figures(): CacheFigures {
    const { size: entries, calculatedSize: bytes } = this.#finished
    return { name: 'results', entries, bytes, maxBytes: MAX_BYTES, ...this.#totals }
  }

  /** Only a query that has been admitted runs for others, so none of them waits in another's queue. */
  async *rows(key: string, statement: QueryExecution, run: QueryRunner): RowStream {
    const { signal, resources } = statement.caller
    for (let isAdmitted = false; !this.#oversized.has(key); ) {
      const finished = this.#finished.get(key)
      const inFlight = this.#inFlightQueries.get(key)
      if (finished) {
        this.#totals.hits++
        resources?.reportReuse({ result: true })
        return yield* finished
      }
      if (inFlight) {
        // An error may be the other's own, so each finds out for itself.
        if ((await inFlight.end(signal)) === 'failed') break
      } else if (isAdmitted) return yield* this.#lead(key, statement, run)
      else {
        await statement.admit()
        isAdmitted = true
      }
    }
    this.#totals.misses++
    yield* run(statement)
  }

  #lead(key: string, statement: QueryExecution, run: QueryRunner): RowStream {
    this.#totals.misses++
    const inFlight = new InFlightQuery(statement, run, MAX_ENTRY_BYTES, (end, batches) => {
      this.#inFlightQueries.delete(key)
      if (end === 'finished') this.#finished.set(key, batches.map(copied))
      if (end === 'oversized') this.#oversized.set(key, true)
    })
    this.#inFlightQueries.set(key, inFlight)
    return inFlight.rows()
  }
}

/** A batch may be a small part of a large buffer. */
const copied = ({ bytes, rows }: RowBatch): RowBatch => ({ bytes: new Uint8Array(bytes), rows })
