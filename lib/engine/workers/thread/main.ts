// The entry of a worker thread.

import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads'
import type { RowBatch } from '../../../common/types/index.js'
import { fromEngineError, isFatal } from '../engine-errors.js'
import type { CallReply, Job, WorkerCall, WorkerCommand, WorkerMessage, WorkerOptions } from '../messages.js'
import { Engine } from './engine.js'
import { runJob } from './run-job.js'

/** How far the thread may run ahead of the consumer. */
const MAX_UNTAKEN_BATCHES = 4
const PROGRESS_MILLIS = 250

const port = parentPort as MessagePort
const { scratch, replies, replied, freeLibuvThreads } = workerData as WorkerOptions
let crashed = false

function report(message: WorkerMessage, batch?: RowBatch): void {
  // A crashed thread must not look free for another job. Its exit ends this one.
  if (crashed && message.kind === 'end') return
  port.postMessage(message, batch ? [batch.bytes.buffer as ArrayBuffer] : [])
}

/** DuckDB wants a function's result before the function returns, so the whole thread waits. */
function callMain(call: WorkerCall, rows: RowBatch): readonly RowBatch[] {
  Atomics.store(replied, 0, 0)
  report({ kind: 'call', call, rows }, rows)
  while (Atomics.load(replied, 0) === 0) Atomics.wait(replied, 0, 0)
  const reply: CallReply = receiveMessageOnPort(replies)?.message
  if (!reply) throw new Error('the query was stopped')
  return reply
}

function reportProgress(): void {
  const fraction = engine.progress()
  if (fraction !== undefined) report({ kind: 'progress', fraction })
}

class RunningJob {
  readonly done: Promise<void>
  readonly #stopped = new AbortController()
  #untaken = 0
  #wake: (() => void) | undefined

  constructor(job: Job) {
    const ticker = setInterval(reportProgress, PROGRESS_MILLIS)
    this.done = runJob(engine, job, (batch) => this.#send(batch), report, this.#stopped.signal)
      .finally(() => clearInterval(ticker))
      .then(
        (written) => {
          if (written) report({ kind: 'written', written })
          report({ kind: 'end', reusable: true })
        },
        (error) => report({ kind: 'end', failure: fromEngineError(error).diagnostic, reusable: !isFatal(error) }),
      )
  }

  async #send(batch: RowBatch): Promise<void> {
    while (this.#untaken >= MAX_UNTAKEN_BATCHES && !this.#stopped.signal.aborted) {
      await new Promise<void>((resolve) => {
        this.#wake = resolve
      })
    }
    this.#stopped.signal.throwIfAborted()
    this.#untaken++
    report({ kind: 'rows', batch }, batch)
  }

  batchTaken(): void {
    this.#untaken--
    this.#wake?.()
  }

  stop(): void {
    this.#stopped.abort()
    this.#wake?.()
  }
}

const engine = await Engine.open(scratch, callMain, freeLibuvThreads)
let current: RunningJob | undefined

/** DuckDB's bindings abort the whole process if a thread ends while a call of theirs is in flight. */
async function windDown(): Promise<void> {
  port.off('message', obey)
  current?.stop()
  await current?.done
  await engine.attachments.close()
  await engine.close()
}

function obey(command: WorkerCommand): void {
  if (command.kind === 'run') current = new RunningJob(command.job)
  else if (command.kind === 'taken') current?.batchTaken()
  else if (command.kind === 'stop') current?.stop()
  else if (command.kind === 'detach-copies') void engine.attachments.detachAll()
  else void windDown().then(() => process.exit())
}

async function crash(error: Error): Promise<void> {
  if (crashed) return
  crashed = true
  await windDown().catch(() => {})
  process.off('uncaughtException', crash)
  throw error
}

process.on('uncaughtException', crash)
port.on('message', obey)
report({ kind: 'ready' })
