// The entry of a worker thread.
import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads'
import type { RowBatch } from '../../types/index.js'
import { fromEngineError, isFatal } from '../engine-errors.js'
import type { CallReply, Command, Job, Report, ThreadOptions } from '../messages.js'
import { Engine } from './engine.js'
import { runJob } from './run-job.js'

/** How far the thread may run ahead of the consumer. */
const MAX_UNTAKEN_BATCHES = 4

const port = parentPort as MessagePort
const { scratch, replies, replied } = workerData as ThreadOptions

function report(message: Report, batch?: RowBatch): void {
  port.postMessage(message, batch ? [batch.bytes.buffer as ArrayBuffer] : [])
}

/** DuckDB wants a function's result before the function returns, so the whole thread waits. */
function callPostgres(call: number, rows: RowBatch): readonly RowBatch[] {
  Atomics.store(replied, 0, 0)
  report({ kind: 'call', call, rows }, rows)
  while (Atomics.load(replied, 0) === 0) Atomics.wait(replied, 0, 0)
  const reply: CallReply = receiveMessageOnPort(replies)?.message
  if (!reply) throw new Error('the query was stopped')
  return reply
}

class RunningJob {
  readonly done: Promise<void>
  readonly #stopped = new AbortController()
  #untaken = 0
  #wake: (() => void) | undefined

  constructor(job: Job) {
    this.done = runJob(engine, job, (batch) => this.#send(batch), this.#stopped.signal).then(
      () => report({ kind: 'end', reusable: true }),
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

const engine = await Engine.open(scratch, callPostgres)
let current: RunningJob | undefined

async function exit(): Promise<void> {
  await current?.done
  engine.close()
  process.exit()
}

port.on('message', (command: Command) => {
  if (command.kind === 'run') current = new RunningJob(command.job)
  else if (command.kind === 'taken') current?.batchTaken()
  else if (command.kind === 'stop') current?.stop()
  else void exit()
})
// A dying thread lingers until its query ends.
process.on('exit', () => engine.interrupt())
report({ kind: 'ready' })
