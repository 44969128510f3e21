import { SqlError } from '../../common/errors/index.js'
import type { RowBatch, RowStream } from '../../common/types/index.js'
import type { Statement } from '../query/index.js'

export type Run = (statement: Statement) => RowStream

/** A flight is `abandoned` when its own statement is cancelled or closed. */
export type Landing = 'finished' | 'oversized' | 'failed' | 'abandoned'

/**
 * An execution that other statements may be waiting for. It collects its rows without waiting for its own client, until
 * they prove too many to keep. From then on it is an ordinary stream.
 */
export class Flight {
  readonly #stop = new AbortController()
  readonly #signal: AbortSignal
  readonly #source: RowStream
  readonly #batches: RowBatch[] = []
  readonly #waiters = new Set<(landing: Landing) => void>()
  #landing: Landing | undefined
  #error: unknown
  #wake: (() => void) | undefined

  constructor(
    statement: Statement,
    run: Run,
    maxBytes: number,
    onLanding: (landing: Landing, batches: readonly RowBatch[]) => void,
  ) {
    this.#signal = AbortSignal.any([statement.caller.signal, this.#stop.signal])
    this.#source = run({ ...statement, caller: { ...statement.caller, signal: this.#signal } })
    void this.#collect(maxBytes).then((landing) => {
      this.#landing = landing
      onLanding(landing, this.#batches)
      for (const waiter of this.#waiters) waiter(landing)
      this.#wake?.()
    })
  }

  /** For the statement that started it. */
  async *rows(): RowStream {
    try {
      for (let taken = 0; taken < this.#batches.length || !this.#landing; ) {
        const batch = this.#batches[taken]
        if (batch) {
          taken++
          yield batch
        } else await new Promise<void>((resolve) => (this.#wake = resolve))
      }
      if (this.#landing === 'oversized') yield* this.#source
      else if (this.#landing !== 'finished') throw this.#error
    } finally {
      if (!this.#landing) this.#stop.abort(new SqlError('query_canceled', 'the query has ended'))
      await this.#source.return()
    }
  }

  /** For the others, each of which waits only for as long as its own signal lets it. */
  landing(signal: AbortSignal): Promise<Landing> {
    return new Promise((resolve, reject) => {
      signal.throwIfAborted()
      const waiter = (landing: Landing): void => {
        signal.removeEventListener('abort', giveUp)
        resolve(landing)
      }
      const giveUp = (): void => {
        this.#waiters.delete(waiter)
        reject(signal.reason)
      }
      signal.addEventListener('abort', giveUp)
      this.#waiters.add(waiter)
    })
  }

  async #collect(maxBytes: number): Promise<Landing> {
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
