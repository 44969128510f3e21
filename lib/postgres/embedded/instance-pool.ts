import { setTimeout as sleep } from 'node:timers/promises'
import { createPool, type Pool } from 'generic-pool'
import { SqlError } from '../../common/errors/index.js'
import type { Blueprint } from './catalog-snapshot.js'
import { Copy } from './instance.js'
import type { ThreadOptions } from './requests.js'

type PoolOptions = Readonly<{
  thread: ThreadOptions
  /** What a copy holds unless its borrower asks for something else. */
  blueprint(): Blueprint
  maxCopies: number
  /** How long cancelled work may go on before its copy is stopped. A new copy takes about a second to start. */
  graceMillis: number
}>

/** Most work takes a millisecond, so another copy is started only once someone has waited this long. */
const PATIENCE_MILLIS = 100
const IDLE_MILLIS = 15_000

/** Lends out copies that are up to date. One is always kept, and more are started for as long as they are needed. */
export class CopyPool {
  private readonly pool: Pool<Copy>
  private readonly copies = new Set<Copy>()
  /** In order of arrival. */
  private readonly waiters = new Set<Readonly<{ since: number }>>()
  private starting = false
  private closed = false

  constructor(private readonly options: PoolOptions) {
    this.pool = createPool(
      { create: () => this.start(), destroy: (copy) => this.retire(copy) },
      {
        min: 1,
        max: options.maxCopies,
        fifo: false,
        priorityRange: 2,
        evictionRunIntervalMillis: IDLE_MILLIS / 3,
        softIdleTimeoutMillis: IDLE_MILLIS,
        idleTimeoutMillis: Number.MAX_SAFE_INTEGER,
      },
    )
  }

  get hasWaiters(): boolean {
    return this.waiters.size > 0
  }

  /** Fails as soon as the signal aborts, whatever the copy is doing. Work that is known to be long is served last. */
  use<Result>(
    work: (copy: Copy) => Promise<Result>,
    signal?: AbortSignal,
    blueprint?: Blueprint,
    isLong = false,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted()
      const abort = (): void => reject(signal?.reason)
      signal?.addEventListener('abort', abort)
      this.lend(work, isLong, signal, blueprint)
        .finally(() => signal?.removeEventListener('abort', abort))
        .then(resolve, reject)
    })
  }

  async close(): Promise<void> {
    this.closed = true
    await Promise.all([...this.copies].map((copy) => copy.stop()))
    await this.pool.drain()
    await this.pool.clear()
  }

  private async lend<Result>(
    work: (copy: Copy) => Promise<Result>,
    isLong: boolean,
    signal?: AbortSignal,
    blueprint?: Blueprint,
  ): Promise<Result> {
    const copy = await this.acquire(isLong)
    let timer: NodeJS.Timeout | undefined
    const stopSoon = (): void => {
      timer = setTimeout(() => copy.stop(), this.options.graceMillis)
    }
    try {
      await copy.follow(blueprint ?? this.options.blueprint())
      signal?.throwIfAborted()
      signal?.addEventListener('abort', stopSoon)
      return await work(copy)
    } finally {
      signal?.removeEventListener('abort', stopSoon)
      clearTimeout(timer)
      copy.onRows = undefined
      void (copy.reusable || this.closed ? this.pool.release(copy) : this.pool.destroy(copy))
    }
  }

  private async acquire(isLong: boolean): Promise<Copy> {
    if (this.closed) throw new SqlError('admin_shutdown', 'the database system is shutting down')
    const waiter = { since: performance.now() }
    this.waiters.add(waiter)
    return this.pool.acquire(Number(isLong)).finally(() => this.waiters.delete(waiter))
  }

  /** When this fails, the pool calls it again if anyone is still waiting. */
  private async start(): Promise<Copy> {
    if (this.copies.size > 0) await sleep(PATIENCE_MILLIS)
    if (!this.needsCopy()) throw new Error('no further copy is needed')
    const copy = new Copy(this.options.thread)
    this.copies.add(copy)
    this.starting = true
    // A copy that cannot start is lent all the same, so that its borrower gets the error and does not wait for ever.
    await Promise.allSettled([copy.ask('ping').then(() => copy.follow(this.options.blueprint()))])
    this.starting = false
    return copy
  }

  private needsCopy(): boolean {
    const [first] = this.waiters
    const starving = first !== undefined && performance.now() - first.since >= PATIENCE_MILLIS
    return this.closed ? starving : this.copies.size === 0 || (starving && !this.starting)
  }

  private retire(copy: Copy): Promise<void> {
    this.copies.delete(copy)
    return copy.stop()
  }
}
