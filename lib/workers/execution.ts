import type { SqlError } from '../errors/index.js'
import type { RowBatch } from '../types/index.js'
import type { CallReply } from './messages.js'
import type { JobListener, WorkerThread } from './worker-thread.js'
import type { FragmentRun } from './workers.js'

/** One run of a fragment, as the main thread sees it: the batches that have arrived, and how it ended. */
export class Execution implements JobListener {
  readonly #run: FragmentRun
  readonly #batches: RowBatch[] = []
  /** Present only while the thread is working for this run. */
  #thread: WorkerThread | undefined
  #outcome: 'running' | 'finished' | Readonly<{ error: unknown }> = 'running'
  #wake: (() => void) | undefined

  constructor(run: FragmentRun) {
    this.#run = run
  }

  get isWanted(): boolean {
    return this.#outcome === 'running'
  }

  /** Resolves when the thread is free again, which can be before the last batches are taken. */
  async runOn(thread: WorkerThread): Promise<void> {
    if (!this.isWanted) return
    const { fragment, formats, output } = this.#run
    this.#thread = thread
    try {
      await thread.run({ fragment, formats, output }, this)
    } finally {
      this.#thread = undefined
    }
  }

  /** Undefined after the last batch. */
  async next(): Promise<RowBatch | undefined> {
    while (this.#batches.length === 0 && this.isWanted) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve
      })
    }
    const batch = this.#batches.shift()
    if (batch) this.#thread?.batchTaken()
    else if (typeof this.#outcome === 'object') throw this.#outcome.error
    return batch
  }

  /** Stops the work, and drops the rows not yet taken. */
  abandon(): void {
    this.#cutShort('finished')
  }

  fail(error: unknown): void {
    this.#cutShort({ error })
  }

  #cutShort(outcome: 'finished' | Readonly<{ error: unknown }>): void {
    if (this.isWanted) this.#thread?.stopJob()
    // The first error stands.
    if (typeof this.#outcome !== 'object') this.#outcome = outcome
    this.#batches.length = 0
    this.#wake?.()
  }

  rows(batch: RowBatch): void {
    if (this.isWanted) this.#batches.push(batch)
    this.#wake?.()
  }

  async call(call: number, rows: RowBatch): Promise<CallReply> {
    try {
      return await this.#run.callPostgres(call, rows)
    } catch (error) {
      if (this.isWanted) this.fail(error)
      return null
    }
  }

  end(failure: SqlError | undefined): void {
    if (this.isWanted) this.#outcome = failure ? { error: failure } : 'finished'
    this.#wake?.()
  }
}
