import { SqlError } from '../errors/index.js'
import { Turnstile } from '../limits/index.js'
import type { Copy } from './copy.js'

/** The pool has one copy more than this, which is thus never held for long. */
export const LONG_EVALUATIONS = 4
const BRIEF_MILLIS = 1000

const DISPLACED = new SqlError('query_canceled', 'the evaluation has to wait for its turn')

/** Called with the copy when the work on it begins. Gives the function to call when that has ended. */
export type Watch = (copy: Copy) => () => void

/**
 * Keeps long evaluations from taking every copy, so that catalog queries always get one. Which are long shows only as
 * they run: one that finds no place left is stopped, and starts again in its turn. It has changed nothing by then.
 */
export class LongEvaluations {
  readonly #places = new Turnstile(LONG_EVALUATIONS)

  async run<Result>(sql: string, signal: AbortSignal, attempt: (watch: Watch) => Promise<Result>): Promise<Result> {
    if (!/pg_sleep/i.test(sql)) {
      try {
        return await attempt((copy) => this.#watch(copy))
      } catch (error) {
        if (error !== DISPLACED) throw error
      }
    }
    const leave = await this.#places.enter(signal)
    return attempt(() => () => {}).finally(leave)
  }

  #watch(copy: Copy): () => void {
    let leave: (() => void) | undefined
    const timer = setTimeout(() => {
      leave = this.#places.tryEnter()
      if (!leave) void copy.stop(DISPLACED)
    }, BRIEF_MILLIS)
    return () => {
      clearTimeout(timer)
      leave?.()
    }
  }
}
