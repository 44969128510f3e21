import { SqlError } from '../../common/errors/index.js'
import { type Release, Semaphore } from '../../common/limits/index.js'
import type { PostgresInstance } from './instance.js'

/** The pool has one instance more than this, which is thus never kept from others for long. */
export const LONG_EVALUATIONS = 4
/** How long each try without a place may last. On a busy machine even a catalog query can need a second one. */
const PATIENCE_MILLIS = [1000, 4000]

const DISPLACED = new SqlError('query_canceled', 'the evaluation has to wait for its turn')

/** Called with the instance when the work on it begins. Gives the function to call when that has ended. */
type Watch = (instance: PostgresInstance) => () => void

/**
 * Keeps long evaluations from taking every instance, so that catalog queries always get one. Which are long shows only
 * as they run: one that finds no place left while others wait is stopped, and starts again. It has changed nothing by
 * then.
 */
export class LongEvaluations {
  readonly #places = new Semaphore(LONG_EVALUATIONS)

  constructor(private readonly othersWait: () => boolean) {}

  /** An attempt that is given no watch is known to be long, and has its place. */
  async run<Result>(
    isLong: boolean,
    signal: AbortSignal,
    attempt: (watch?: Watch) => Promise<Result>,
  ): Promise<Result> {
    for (const patience of isLong ? [] : PATIENCE_MILLIS) {
      try {
        return await attempt((instance) => this.#watch(instance, patience))
      } catch (error) {
        if (error !== DISPLACED) throw error
      }
    }
    const release = await this.#places.enter(signal)
    return attempt().finally(release)
  }

  #watch(instance: PostgresInstance, patience: number): () => void {
    let release: Release | undefined
    const timer = setInterval(() => {
      release ??= this.#places.tryEnter()
      if (!release && this.othersWait()) void instance.stop(DISPLACED)
    }, patience)
    return () => {
      clearInterval(timer)
      release?.()
    }
  }
}
