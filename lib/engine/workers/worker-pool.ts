import fs from 'node:fs/promises'
import os from 'node:os'
import path from 'node:path'
import { createPool, type Pool } from 'generic-pool'
import { SqlError } from '../../common/errors/index.js'
import { Semaphore } from '../../common/limits/index.js'
import type { RowStream } from '../../common/types/index.js'
import { FragmentExecution } from './execution.js'
import { countLibuvThreads } from './libuv-threads.js'
import { makeScratchFolder } from './scratch.js'
import { WorkerThread } from './worker-thread.js'
import type { FragmentRun, Workers } from './workers.js'

/** How many queries should be admitted at once. A stream keeps its worker even while idle, and a scan may take several. */
export const MAX_QUERIES = 64
const ADMITTED_WORKERS = 100
/** Kept for the queries that bypass the queue. */
const RESERVED_WORKERS = 8
const MAX_WORKERS = ADMITTED_WORKERS + RESERVED_WORKERS
const IDLE_MILLIS = 20_000
/**
 * A burst of short queries is served sooner by a few workers than by starting one for each. So only a few new queries
 * run at a time, and one stops counting as new after this long.
 */
const NEW_QUERY_MILLIS = 50
const LULL_MILLIS = 1000

const shuttingDown = (): SqlError => new SqlError('admin_shutdown', 'the database system is shutting down')

function giveBack(pool: Pool<WorkerThread>, thread: WorkerThread): void {
  void (thread.failure ? pool.destroy(thread) : pool.release(thread))
}

/** `memory` is what all queries together can be granted. */
type WorkerPoolOptions = Readonly<{ scratchDirectory?: string; idleMillis?: number; memory?: number }>

/** Starts one worker. More are started as they are needed, and retired when they have been idle for a while. */
export async function startWorkers(options: WorkerPoolOptions = {}): Promise<Workers> {
  const { scratchDirectory = os.tmpdir(), idleMillis = IDLE_MILLIS, memory = Infinity } = options
  const workers = new WorkerPool(await makeScratchFolder(path.resolve(scratchDirectory)), idleMillis, memory)
  try {
    await workers.checkStart()
    return workers
  } catch (error) {
    await workers.close()
    throw error
  }
}

class WorkerPool implements Workers {
  readonly parallelism = os.availableParallelism()
  readonly #scratch: string
  readonly #memory: number
  readonly #pool: Pool<WorkerThread>
  /** Runs background tasks while queries are coming, so that no query is pushed onto a new worker with cold caches. */
  readonly #background: Pool<WorkerThread>
  readonly #newQueries = new Semaphore(this.parallelism + 1)
  readonly #admitted = new Semaphore(ADMITTED_WORKERS)
  readonly #reserved = new Semaphore(RESERVED_WORKERS)
  readonly #freeLibuvThreads = countLibuvThreads()
  readonly #executions = new Map<FragmentExecution, Promise<void>>()
  readonly #threads = new Set<WorkerThread>()
  #threadsStarted = 0
  #lastQueryEnd = -Infinity
  #closed: Promise<void> | undefined

  constructor(scratch: string, idleMillis: number, memory: number) {
    this.#memory = memory
    this.#scratch = scratch
    this.#pool = this.#createPool(1, MAX_WORKERS, idleMillis)
    this.#background = this.#createPool(0, 1, idleMillis)
  }

  checkStart(): Promise<void> {
    return this.#pool.use(async ({ failure }) => {
      if (failure) throw failure
    })
  }

  run(run: FragmentRun): RowStream {
    const execution = new FragmentExecution(run)
    const stream = this.#stream(execution, run)
    const finish = stream.return.bind(stream)
    // A generator would queue this behind a pending `next()`, and so wait for the very work that it is to stop.
    stream.return = (value) => {
      execution.abandon()
      return finish(value)
    }
    return stream
  }

  close(): Promise<void> {
    this.#closed ??= this.#shutDown()
    return this.#closed
  }

  async *#stream(execution: FragmentExecution, { signal, grant, resources, isBackground }: FragmentRun): RowStream {
    signal.throwIfAborted()
    if (this.#closed) throw shuttingDown()
    const abort = (): void => execution.fail(signal.reason)
    signal.addEventListener('abort', abort)
    const vacate = resources?.occupy()
    const work = (
      isBackground && this.#isBusy ? this.#runInBackground(execution) : this.#execute(execution, grant.pool)
    )
      .catch((error) => execution.isWanted && execution.fail(error))
      .then(vacate)
    this.#executions.set(execution, work)
    void work.then(() => this.#executions.delete(execution))
    try {
      for (let batch = await execution.next(); batch; batch = await execution.next()) yield batch
    } finally {
      signal.removeEventListener('abort', abort)
      execution.abandon()
    }
  }

  /** Admission's pools take turns. The semaphores admit no more runs than there can be workers, so runs wait only there. */
  async #execute(execution: FragmentExecution, pool: string | undefined): Promise<void> {
    const leave = await (pool === undefined ? this.#reserved : this.#admitted).enter(execution.unwanted, pool)
    await this.#runAsNew(execution, pool).finally(leave)
  }

  async #runAsNew(execution: FragmentExecution, pool: string | undefined): Promise<void> {
    const leave = await this.#newQueries.enter(execution.unwanted, pool)
    let timer: NodeJS.Timeout | undefined
    let thread: WorkerThread | undefined
    try {
      if (!execution.isWanted) return
      thread = await this.#pool.acquire()
      timer = setTimeout(leave, NEW_QUERY_MILLIS)
      const running = execution.runOn(thread)
      this.#keepWithinMemory()
      await running
    } finally {
      clearTimeout(timer)
      if (thread) giveBack(this.#pool, thread)
      if (pool !== undefined) this.#lastQueryEnd = performance.now()
      leave()
    }
  }

  get #isBusy(): boolean {
    return this.#pool.borrowed > 0 || performance.now() - this.#lastQueryEnd < LULL_MILLIS
  }

  async #runInBackground(execution: FragmentExecution): Promise<void> {
    const thread = await this.#background.acquire()
    await execution.runOn(thread).finally(() => giveBack(this.#background, thread))
  }

  /** Idle workers keep blocks of the data cache only in memory that no query has been granted. */
  #keepWithinMemory(): void {
    const threads = [...this.#threads]
    if (threads.reduce((sum, { memory }) => sum + memory, 0) > this.#memory)
      for (const one of threads) one.detachCopies()
  }

  #createPool(min: number, max: number, idleMillis: number): Pool<WorkerThread> {
    return createPool(
      {
        create: () => this.#startThread(),
        destroy: (thread) => this.#retire(thread),
        // A thread that could not start is still handed out, so that the query gets the error and the pool does not spin.
        validate: async (thread) => !thread.failure || !thread.hasStarted,
      },
      {
        min,
        max,
        fifo: false,
        testOnBorrow: true,
        evictionRunIntervalMillis: idleMillis / 4,
        numTestsPerEvictionRun: max,
        softIdleTimeoutMillis: idleMillis,
        idleTimeoutMillis: Number.MAX_SAFE_INTEGER,
      },
    )
  }

  async #startThread(): Promise<WorkerThread> {
    const thread = new WorkerThread(path.join(this.#scratch, String(++this.#threadsStarted)), this.#freeLibuvThreads)
    this.#threads.add(thread)
    await thread.started
    return thread
  }

  async #retire(thread: WorkerThread): Promise<void> {
    await thread.exit()
    this.#threads.delete(thread)
  }

  async #shutDown(): Promise<void> {
    for (const execution of this.#executions.keys()) execution.fail(shuttingDown())
    await Promise.all(this.#executions.values())
    await Promise.all([this.#pool, this.#background].map((pool) => pool.drain().then(() => pool.clear())))
    // The pool does not wait for those that it was already retiring.
    await Promise.all([...this.#threads].map((thread) => thread.exit()))
    await fs.rm(this.#scratch, { recursive: true, force: true })
  }
}
