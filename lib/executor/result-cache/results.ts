import { LRUCache } from 'lru-cache'
import { type CacheFigures, MEGABYTE } from '../../common/limits/index.js'
import type { RowBatch, RowStream } from '../../common/types/index.js'
import { grantOf, type Statement } from '../query/index.js'
import { Flight, type Run } from './in-flight-query.js'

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
  readonly #flights = new Map<string, Flight>()
  readonly #totals = { hits: 0, misses: 0 }

  get figures(): CacheFigures {
    const { size: entries, calculatedSize: bytes } = this.#finished
    return { name: 'results', entries, bytes, maxBytes: MAX_BYTES, ...this.#totals }
  }

  /** Only a query that has been admitted runs for others, so none of them waits in another's queue. */
  async *rows(key: string, statement: Statement, run: Run): RowStream {
    const { signal, resources } = statement.caller
    for (let isAdmitted = false; !this.#oversized.has(key); ) {
      const finished = this.#finished.get(key)
      const flight = this.#flights.get(key)
      if (finished) {
        this.#totals.hits++
        resources?.reportReuse({ result: true })
        return yield* finished
      }
      if (flight) {
        // An error may be the other's own, so each finds out for itself.
        if ((await flight.landing(signal)) === 'failed') break
      } else if (isAdmitted) return yield* this.#lead(key, statement, run)
      else {
        await grantOf(statement)
        isAdmitted = true
      }
    }
    this.#totals.misses++
    yield* run(statement)
  }

  #lead(key: string, statement: Statement, run: Run): RowStream {
    this.#totals.misses++
    const flight = new Flight(statement, run, MAX_ENTRY_BYTES, (landing, batches) => {
      this.#flights.delete(key)
      if (landing === 'finished') this.#finished.set(key, batches.map(copied))
      if (landing === 'oversized') this.#oversized.set(key, true)
    })
    this.#flights.set(key, flight)
    return flight.rows()
  }
}

/** A batch may be a small part of a large buffer. */
const copied = ({ bytes, rows }: RowBatch): RowBatch => ({ bytes: new Uint8Array(bytes), rows })
