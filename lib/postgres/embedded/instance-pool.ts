import { setTimeout as sleep } from 'node:timers/promises'
import { createPool, type Pool } from 'generic-pool'
import { SqlError } from '../../common/errors/index.js'
import type { CatalogSnapshot } from './catalog-snapshot.js'
import { PostgresInstance } from './instance.js'
import type { InstanceOptions } from './requests.js'

type PoolOptions = Readonly<{
  thread: InstanceOptions
  /** What an instance holds unless its borrower asks for something else. */
  snapshot(): CatalogSnapshot
  maxInstances: number
  /** How long cancelled work may go on before its instance is stopped. A new instance takes about a second to start. */
  graceMillis: number
}>

/** Most work takes a millisecond, so another instance is started only once someone has waited this long. */
const PATIENCE_MILLIS = 100
const IDLE_MILLIS = 15_000

/** A pool of up-to-date instances. One is always kept, and more are started for as long as they are needed. */
export class InstancePool {
  private readonly pool: Pool<PostgresInstance>
  private readonly instances = new Set<PostgresInstance>()
  /** In order of arrival. */
  private readonly waiters = new Set<Readonly<{ since: number }>>()
  private starting = false
  private closed = false

  constructor(private readonly options: PoolOptions) {
    this.pool = createPool(
      { create: () => this.start(), destroy: (instance) => this.retire(instance) },
      {
        min: 1,
        max: options.maxInstances,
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

  /**
   * Fails as soon as the signal aborts, whatever the instance is doing. Work that is known to be long is served last.
   */
  use<Result>(
    work: (instance: PostgresInstance) => Promise<Result>,
    signal?: AbortSignal,
    snapshot?: CatalogSnapshot,
    isLong = false,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted()
      const abort = (): void => reject(signal?.reason)
      signal?.addEventListener('abort', abort)
      this.lease(work, isLong, signal, snapshot)
        .finally(() => signal?.removeEventListener('abort', abort))
        .then(resolve, reject)
    })
  }

  async close(): Promise<void> {
    this.closed = true
    await Promise.all([...this.instances].map((instance) => instance.stop()))
    await this.pool.drain()
    await this.pool.clear()
  }

  private async lease<Result>(
    work: (instance: PostgresInstance) => Promise<Result>,
    isLong: boolean,
    signal?: AbortSignal,
    snapshot?: CatalogSnapshot,
  ): Promise<Result> {
    const instance = await this.acquire(isLong)
    let timer: NodeJS.Timeout | undefined
    const stopSoon = (): void => {
      timer = setTimeout(() => instance.stop(), this.options.graceMillis)
    }
    try {
      await instance.follow(snapshot ?? this.options.snapshot())
      signal?.throwIfAborted()
      signal?.addEventListener('abort', stopSoon)
      return await work(instance)
    } finally {
      signal?.removeEventListener('abort', stopSoon)
      clearTimeout(timer)
      instance.onRows = undefined
      void (instance.reusable || this.closed ? this.pool.release(instance) : this.pool.destroy(instance))
    }
  }

  private async acquire(isLong: boolean): Promise<PostgresInstance> {
    if (this.closed) throw new SqlError('admin_shutdown', 'the database system is shutting down')
    const waiter = { since: performance.now() }
    this.waiters.add(waiter)
    return this.pool.acquire(Number(isLong)).finally(() => this.waiters.delete(waiter))
  }

  /** When this fails, the pool calls it again if anyone is still waiting. */
  private async start(): Promise<PostgresInstance> {
    if (this.instances.size > 0) await sleep(PATIENCE_MILLIS)
    if (!this.needsInstance()) throw new Error('no further instance is needed')
    const instance = new PostgresInstance(this.options.thread)
    this.instances.add(instance)
    this.starting = true
    // An instance that cannot start is handed out all the same, so that its caller gets the error and stops waiting.
    await Promise.allSettled([instance.ask('ping').then(() => instance.follow(this.options.snapshot()))])
    this.starting = false
    return instance
  }

  private needsInstance(): boolean {
    const [first] = this.waiters
    const starving = first !== undefined && performance.now() - first.since >= PATIENCE_MILLIS
    return this.closed ? starving : this.instances.size === 0 || (starving && !this.starting)
  }

  private retire(instance: PostgresInstance): Promise<void> {
    this.instances.delete(instance)
    return instance.stop()
  }
}
