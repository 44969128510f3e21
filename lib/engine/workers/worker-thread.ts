import fs from 'node:fs/promises'
import { MessageChannel, type MessagePort, Worker } from 'node:worker_threads'
import { SqlError } from '../../common/errors/index.js'
import type { RowBatch } from '../../common/types/index.js'
import type { CopySizes } from '../data-cache/index.js'
import type { WrittenFiles } from '../file-writer/index.js'
import type { WorkerReport } from '../trace/index.js'
import type { CallReply, Job, WorkerCall, WorkerCommand, WorkerMessage, WorkerOptions } from './messages.js'

/** Whoever takes the results of a job. */
export interface JobListener {
  rows(batch: RowBatch): void
  progress(fraction: number): void
  /** Must not reject. The thread sleeps until this settles or the job is stopped. */
  call(call: WorkerCall, rows: RowBatch): Promise<CallReply>
  copies(sizes: CopySizes): void
  report(report: WorkerReport): void
  written(written: WrittenFiles): void
  end(failure: SqlError | undefined): void
}

/** The main thread's handle on one worker thread. */
export class WorkerThread {
  /** Settles when the thread can take a job, or has died trying. */
  readonly started: Promise<void>
  /** Set once the thread is of no further use. */
  failure: SqlError | undefined
  hasStarted = false
  /** The memory that it may hold: that of its job, or of its last one while it keeps copies of the data cache open. */
  memory = 0

  readonly #worker: Worker
  readonly #exited: Promise<void>
  readonly #replies: MessagePort
  readonly #replied = new Int32Array(new SharedArrayBuffer(4))
  #listener: JobListener | undefined
  #onFree: (() => void) | undefined
  #stopping = false
  /** The call that the thread is asleep on. */
  #openCall: WorkerMessage | undefined

  constructor(scratch: string, freeLibuvThreads: Int32Array) {
    const { port1, port2 } = new MessageChannel()
    const workerData: WorkerOptions = { scratch, replies: port2, replied: this.#replied, freeLibuvThreads }
    this.#replies = port1
    this.#worker = new Worker(new URL('./thread/main.js', import.meta.url), { workerData, transferList: [port2] })
    this.#worker.on('message', (message: WorkerMessage) => this.#receive(message))
    this.#worker.on('error', (error) => this.#lose(error))
    this.#exited = new Promise((resolve) => this.#worker.once('exit', resolve)).then(() => {
      this.#lose(undefined)
      port1.close()
      return fs.rm(scratch, { recursive: true, force: true }).catch(() => {})
    })
    this.started = Promise.race([new Promise<void>((resolve) => this.#worker.once('message', resolve)), this.#exited])
  }

  /** Resolves when the thread has finished with the job, in whatever way. */
  run(job: Job, listener: JobListener): Promise<void> {
    return new Promise((resolve) => {
      if (this.failure) throw this.failure
      this.#send({ kind: 'run', job })
      this.#stopping = false
      this.memory = job.grant.memory
      this.#listener = listener
      this.#onFree = resolve
    })
  }

  batchTaken(): void {
    this.#send({ kind: 'taken' })
  }

  /** Does nothing to a thread that has a job. */
  detachCopies(): void {
    if (this.#listener || this.memory === 0) return
    this.memory = 0
    this.#send({ kind: 'detach-copies' })
  }

  stopJob(): void {
    this.#stopping = true
    this.#send({ kind: 'stop' })
    if (this.#openCall) this.#reply(null)
  }

  /** The thread ends itself, because terminating one that is inside DuckDB aborts the process. */
  exit(): Promise<void> {
    this.stopJob()
    this.#send({ kind: 'exit' })
    return this.#exited
  }

  #send(command: WorkerCommand): void {
    this.#worker.postMessage(command)
  }

  #receive(message: WorkerMessage): void {
    switch (message.kind) {
      case 'ready':
        this.hasStarted = true
        break
      case 'rows':
        this.#listener?.rows(message.batch)
        break
      case 'progress':
        this.#listener?.progress(message.fraction)
        break
      case 'call':
        void this.#answer(message)
        break
      case 'copies':
        this.#listener?.copies(message.sizes)
        break
      case 'report':
        this.#listener?.report(message.report)
        break
      case 'written':
        this.#listener?.written(message.written)
        break
      case 'end': {
        const failure = message.failure && SqlError.from(message.failure)
        if (!message.reusable) this.failure = failure
        this.#endJob(failure)
      }
    }
  }

  async #answer(message: Extract<WorkerMessage, { kind: 'call' }>): Promise<void> {
    this.#openCall = message
    const reply = this.#stopping ? null : await this.#listener?.call(message.call, message.rows)
    if (this.#openCall === message) this.#reply(reply ?? null)
  }

  #reply(reply: CallReply): void {
    this.#openCall = undefined
    this.#replies.postMessage(reply)
    Atomics.store(this.#replied, 0, 1)
    Atomics.notify(this.#replied, 0)
  }

  #endJob(failure: SqlError | undefined): void {
    const listener = this.#listener
    this.#listener = undefined
    listener?.end(failure)
    this.#onFree?.()
  }

  #lose(cause: Error | undefined): void {
    const outOfMemory = cause && 'code' in cause && cause.code === 'ERR_WORKER_OUT_OF_MEMORY'
    this.failure ??= outOfMemory
      ? new SqlError('out_of_memory', 'out of memory', { cause })
      : new SqlError('internal_error', 'worker thread exited unexpectedly', { cause, detail: cause?.message })
    this.#endJob(this.failure)
  }
}
