import type { Admission, Pool } from '../../executor/admission/index.js'
import type { PoolSample } from './shapes.js'

const SAMPLE_MS = 1000
const KEPT_SAMPLES = 900

type Track = { samples: PoolSample[]; admitted: number }

/** The last quarter of an hour of each pool. It tells nothing that anyone could not have read from `sys.pools`. */
export class PoolHistory {
  /** A pool that a reload has removed takes its track with it. */
  readonly #tracks = new WeakMap<Pool, Track>()

  constructor(
    private readonly admission: Admission,
    until: AbortSignal,
  ) {
    const timer = setInterval(() => this.#sample(), SAMPLE_MS).unref()
    until.addEventListener('abort', () => clearInterval(timer))
  }

  /** Oldest first. */
  of(name: string): readonly PoolSample[] {
    const pool = this.admission.pools.find((each) => each.name === name)
    return (pool && this.#tracks.get(pool)?.samples) ?? []
  }

  #sample(): void {
    for (const pool of this.admission.pools) {
      const { running, queued, memory, totals } = pool
      const { samples, admitted } = this.#tracks.get(pool) ?? { samples: [], admitted: 0 }
      const started = totals.admitted - admitted
      samples.push({ at: Date.now(), running: running.size, queued: queued.size, memory, started })
      if (samples.length > KEPT_SAMPLES) samples.shift()
      this.#tracks.set(pool, { samples, admitted: totals.admitted })
    }
  }
}
