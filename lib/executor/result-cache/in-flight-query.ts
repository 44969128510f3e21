import { SqlError } from '../../common/errors/index.js'
import type { RowBatch, RowStream } from '../../common/types/index.js'
import type { QueryExecution } from '../query/index.js'

export type QueryRunner = (statement: QueryExecution) => RowStream

/** A query is `abandoned` when its own statement is cancelled or closed. */
export type QueryEnd = 'finished' | 'oversized' | 'failed' | 'abandoned'

/**
 * An execution that other statements may be waiting for. It collects its rows without waiting for its own client, until
 * they prove too many to keep. From then on it is an ordinary stream.
 */
export class InFlightQuery {
  readonly #stop = new AbortController()
  readonly #signal: AbortSignal
  readonly #source: RowStream
  readonly #batches: RowBatch[] = []
  readonly #waiters = new Set<(end: QueryEnd) => void>()
  #end: QueryEnd | undefined
  #error: unknown
  #wake: (() => void) | undefined

  constructor(
    statement: QueryExecution,
    run: QueryRunner,
    maxBytes: number,
    onEnd: (end: QueryEnd, batches: readonly RowBatch[]) => void,
  ) {
    this.#signal = AbortSignal.any([statement.caller.signal, this.#stop.signal])
    this.#source = run({ ...statement, caller: { ...statement.caller, signal: this.#signal } })
    void this.#collect(maxBytes).then((end) => {
      this.#end = end
      onEnd(end, this.#batches)
      for (const waiter of this.#waiters) waiter(end)
      this.#wake?.()
    })
  }

  /** For the statement that started it. */
  async *rows(): RowStream {
    try {
      for (let taken = 0; taken < this.#batches.length || !this.#end; ) {
        const batch = this.#batches[taken]
        if (batch) {
          taken++
          yield batch
        } else await new Promise<void>((resolve) => (this.#wake = resolve))
      }
      if (this.#end === 'oversized') yield* this.#source
      else if (this.#end !== 'finished') throw this.#error
    } finally {
      if (!this.#end) this.#stop.abort(new SqlError('query_canceled', 'the query has ended'))
      await this.#source.return()
    }
  }

  /** For the others, each of which waits only for as long as its own signal lets it. */
  end(signal: AbortSignal): Promise<QueryEnd> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted()
      const waiter = (end: QueryEnd): void => {
        signal.removeEventListener('abort', giveUp)
        resolve(end)
      }
      const giveUp = (): void => {
        this.#waiters.delete(waiter)
        reject(signal.reason)
      }
      signal.addEventListener('abort', giveUp)
      this.#waiters.add(waiter)
    })
  }

  async #collect(maxBytes: number): Promise<QueryEnd> {
    try {
      for (let bytes = 0; bytes <= maxBytes; ) {
        const { value: batch } = await this.#source.next()
        // A stream that was stopped must not pass for a complete one.
        this.#signal.throwIfAborted()
        if (!batch) return 'finished'
        bytes += batch.bytes.length
        this.#batches.push(batch)
        this.#wake?.()
      }
      return 'oversized'
    } catch (error) {
      this.#error = error
      return this.#signal.aborted ? 'abandoned' : 'failed'
    }
  }
}
