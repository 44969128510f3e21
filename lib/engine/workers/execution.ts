import type { SqlError } from '../../common/errors/index.js'
import type { RowBatch } from '../../common/types/index.js'
import type { CopySizes } from '../data-cache/index.js'
import type { WrittenFiles } from '../file-writer/index.js'
import type { WorkerReport } from '../trace/index.js'
import { explainShortage } from './memory-errors.js'
import type { CallReply, WorkerCall } from './messages.js'
import type { JobListener, WorkerThread } from './worker-thread.js'
import type { FragmentRun } from './workers.js'

/** One run of a fragment, as the main thread sees it: the batches that have arrived, and how it ended. */
export class FragmentExecution implements JobListener {
  readonly #run: FragmentRun
  readonly #batches: RowBatch[] = []
  /** Present only while the thread is working for this run. */
  #thread: WorkerThread | undefined
  #outcome: 'running' | 'finished' | Readonly<{ error: unknown }> = 'running'
  readonly #unwanted = new AbortController()
  #wake: (() => void) | undefined

  constructor(run: FragmentRun) {
    this.#run = run
  }

  /** Aborts when the run is cut short before it has a thread. */
  get unwanted(): AbortSignal {
    return this.#unwanted.signal
  }

  get isWanted(): boolean {
    return this.#outcome === 'running'
  }

  /** Resolves when the thread is free again, which can be before the last batches are taken. */
  async runOn(thread: WorkerThread): Promise<void> {
    if (!this.isWanted) return
    const { fragment, formats, output, grant, reportKind, copyReader, fileWriter, lease } = this.#run
    this.#thread = thread
    try {
      await thread.run(
        {
          fragment,
          formats,
          output,
          grant,
          reportKind,
          copyReader: copyReader?.plan,
          fileWriter: fileWriter?.plan,
          candidates: lease?.candidates,
        },
        this,
      )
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
    if (this.isWanted && this.#thread) this.#thread.stopJob()
    else if (this.isWanted) this.#unwanted.abort()
    // The first error stands.
    if (typeof this.#outcome !== 'object') this.#outcome = outcome
    this.#batches.length = 0
    this.#wake?.()
  }

  rows(batch: RowBatch): void {
    if (this.isWanted) this.#batches.push(batch)
    this.#wake?.()
  }

  progress(fraction: number): void {
    this.#run.resources?.reportProgress(fraction)
  }

  async call(call: WorkerCall, rows: RowBatch): Promise<CallReply> {
    const { copyReader } = this.#run
    try {
      if (typeof call === 'number') return await this.#run.callPostgres(call, rows)
      if (call === 'convert') return (await copyReader?.convert(rows)) ?? null
      const bytes = await copyReader?.read()
      return bytes ? [{ bytes, rows: 0 }] : []
    } catch (error) {
      if (this.isWanted) this.fail(error)
      return null
    }
  }

  copies(sizes: CopySizes): void {
    this.#run.lease?.used(sizes)
  }

  report(report: WorkerReport): void {
    this.#run.onReport?.(report)
  }

  written(written: WrittenFiles): void {
    this.#run.fileWriter?.done(written)
  }

  end(failure: SqlError | undefined): void {
    if (this.isWanted) this.#outcome = failure ? { error: explainShortage(failure, this.#run.grant) } : 'finished'
    this.#wake?.()
  }
}
