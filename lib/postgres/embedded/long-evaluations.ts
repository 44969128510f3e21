import { SqlError } from '../../common/errors/index.js'
import { type Leave, Turnstile } from '../../common/limits/index.js'
import type { Copy } from './instance.js'

/** The pool has one copy more than this, which is thus never kept from others for long. */
export const LONG_EVALUATIONS = 4
/** How long each try without a place may last. On a busy machine even a catalog query can need a second one. */
const PATIENCE_MILLIS = [1000, 4000]

const DISPLACED = new SqlError('query_canceled', 'the evaluation has to wait for its turn')

/** Called with the copy when the work on it begins. Gives the function to call when that has ended. */
type Watch = (copy: Copy) => () => void

/**
 * Keeps long evaluations from taking every copy, so that catalog queries always get one. Which are long shows only as
 * they run: one that finds no place left while others wait is stopped, and starts again. It has changed nothing by then.
 */
export class LongEvaluations {
  readonly #places = new Turnstile(LONG_EVALUATIONS)

  constructor(private readonly othersWait: () => boolean) {}

  /** An attempt that is given no watch is known to be long, and has its place. */
  async run<Result>(sql: string, signal: AbortSignal, attempt: (watch?: Watch) => Promise<Result>): Promise<Result> {
    for (const patience of /pg_sleep/i.test(sql) ? [] : PATIENCE_MILLIS) {
      try {
        return await attempt((copy) => this.#watch(copy, patience))
      } catch (error) {
        if (error !== DISPLACED) throw error
      }
    }
    const leave = await this.#places.enter(signal)
    return attempt().finally(leave)
  }

  #watch(copy: Copy, patience: number): () => void {
    let leave: Leave | undefined
    const timer = setInterval(() => {
      leave ??= this.#places.tryEnter()
      if (!leave && this.othersWait()) void copy.stop(DISPLACED)
    }, patience)
    return () => {
      clearInterval(timer)
      leave?.()
    }
  }
}
