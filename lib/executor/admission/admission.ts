import { formatSize } from '../../common/limits/index.js'
import { type AdmissionRequest, Pool, type QueueEntry } from './pool.js'
import { type Quotas, quotaOf, type Rules, usablePool } from './rules.js'

/** What all the pools share: places on the workers, and bytes of memory. `isExceeded` goes by measurement. */
type Capacity = Readonly<{ queries: number; memory: number; isExceeded?(): boolean }>

export interface Reservation {
  /** Fails if the query times out in the queue, or is released there. */
  readonly admitted: Promise<void>
  readonly isQueued: boolean
  readonly memory: number
  /** Adds whatever memory is free and within the pool's limits, unless others are waiting. */
  grow(): void
  /** Leaves the queue, or gives back the slot and the memory. May be called more than once. */
  release(reason?: unknown): void
}

const REMINDER_MILLIS = 200
/** A grant that grows leaves this much of the gateway's free memory to others. */
const KEPT_FREE = 0.1

/** Decides which queries run, which wait and which are refused. */
export class Admission {
  readonly #pools = new Map<string, Pool>()
  #rules: Rules
  #running = 0
  #memory = 0
  #reminder: NodeJS.Timeout | undefined

  constructor(
    rules: Rules,
    readonly capacity: Capacity,
  ) {
    this.#rules = rules
    this.reload(rules)
  }

  get rules(): Rules {
    return this.#rules
  }

  /** Those that are configured, and those that were and still have queries. */
  get pools(): Pool[] {
    return [...this.#pools.values()].filter(({ name, running }) => this.#rules.pools.has(name) || running.size > 0)
  }

  /** Running queries keep what they have. Queued ones are judged by the new rules. */
  reload(rules: Rules): void {
    this.#rules = rules
    for (const [name, poolRules] of rules.pools) {
      const pool = this.#pools.get(name) ?? new Pool(name, poolRules)
      pool.rules = poolRules
      this.#pools.set(name, pool)
    }
    for (const entry of [...this.#pools.values()].flatMap(({ queued }) => [...queued])) {
      try {
        if (!rules.pools.has(entry.pool.name)) throw entry.pool.refusal('the pool was removed')
        entry.memory = this.#grantFor(entry.request, entry.pool)
      } catch (error) {
        entry.pool.totals.refused++
        this.#dequeue(entry)
        entry.refuse(error)
      }
    }
    this.#advance()
  }

  /** Throws if the query is refused at once. */
  request(request: AdmissionRequest): Reservation {
    usablePool(this.#rules, request.pool, request.principal)
    const pool = this.#pools.get(request.pool) as Pool
    try {
      if (pool.rules.maxRunning === 0) throw pool.refusal('the pool is closed (max_running is 0)')
      this.#checkQuota(pool.rules.quotas, [pool], request, 'in the pool')
      this.#checkQuota(this.#rules.quotas, [...this.#pools.values()], request, 'over all pools')
      return this.#enter(request, pool)
    } catch (error) {
      pool.totals.refused++
      throw error
    }
  }

  #checkQuota(quotas: Quotas, pools: readonly Pool[], { principal, pool }: AdmissionRequest, scope: string): void {
    const quota = quotaOf(quotas, principal)
    if (quota === Infinity || pools.reduce((sum, one) => sum + one.queriesOf(principal.user), 0) < quota) return
    throw this.#pools.get(pool)?.refusal(`user "${principal.user}" has reached the quota of ${quota} ${scope}`)
  }

  #grantFor({ memory, estimated }: AdmissionRequest, pool: Pool): number {
    const { minQueryMemory, maxQueryMemory, maxMemory } = pool.rules
    const clamped = Math.min(Math.max(memory, minQueryMemory), maxQueryMemory, this.capacity.memory)
    if (estimated || clamped <= maxMemory) return Math.min(clamped, maxMemory)
    throw pool.refusal(`it asks for ${formatSize(clamped)}, and the pool's max_memory is ${formatSize(maxMemory)}`, {
      hint: 'Lower mem_limit, or set request_pool to a larger pool.',
    })
  }

  #enter(request: AdmissionRequest, pool: Pool): Reservation {
    const entry: QueueEntry = {
      request,
      pool,
      memory: this.#grantFor(request, pool),
      admit(): void {},
      refuse(): void {},
    }
    const admitted = new Promise<void>((admit, refuse) => Object.assign(entry, { admit, refuse }))
    pool.queued.add(entry)
    this.#advance()
    if (pool.queued.has(entry)) this.#wait(entry)
    return {
      admitted,
      get isQueued(): boolean {
        return pool.queued.has(entry)
      },
      get memory(): number {
        return entry.memory
      },
      grow: () => this.#grow(entry),
      release: (reason) => this.#release(entry, reason),
    }
  }

  #wait(entry: QueueEntry): void {
    const { pool } = entry
    const { maxQueued, queueTimeout } = pool.rules
    if (pool.queued.size > maxQueued) {
      const refusal = pool.refusal(`the queue is full (max_queued is ${maxQueued})`, { detail: this.#holdUp(pool) })
      this.#dequeue(entry)
      this.#advance()
      throw refusal
    }
    if (queueTimeout === Infinity) return
    entry.timer = setTimeout(() => {
      pool.totals.timedOut++
      const reason = `timed out in the queue (queue_timeout is ${queueTimeout} ms)`
      this.#release(entry, pool.refusal(reason, { detail: this.#holdUp(pool) }))
    }, queueTimeout)
  }

  #holdUp(pool: Pool): string {
    const limit = pool.head && pool.obstacleTo(pool.head)
    return limit ? `The pool is at its ${limit}.` : "The gateway's memory or workers are all in use."
  }

  #dequeue(entry: QueueEntry): boolean {
    clearTimeout(entry.timer)
    return entry.pool.queued.delete(entry)
  }

  #release(entry: QueueEntry, reason: unknown): void {
    if (this.#dequeue(entry)) entry.refuse(reason)
    else if (entry.pool.running.delete(entry)) {
      this.#running--
      this.#charge(entry.pool, -entry.memory)
    }
    this.#advance()
  }

  #charge(pool: Pool, bytes: number): void {
    pool.memory += bytes
    this.#memory += bytes
  }

  #grow(entry: QueueEntry): void {
    const { pool } = entry
    if (!pool.running.has(entry) || pool.head || this.#contenders().length > 0 || this.capacity.isExceeded?.()) return
    const free = Math.floor(this.capacity.memory * (1 - KEPT_FREE)) - this.#memory
    const more = Math.min(free, pool.rules.maxMemory - pool.memory, pool.rules.maxQueryMemory - entry.memory)
    if (more <= 0) return
    entry.memory += more
    this.#charge(pool, more)
  }

  /** The heads of queues that their own pools would let run. The pool that runs the fewest queries comes first. */
  #contenders(): QueueEntry[] {
    return [...this.#pools.values()]
      .flatMap((pool) => (pool.head && !pool.obstacleTo(pool.head) ? [pool.head] : []))
      .sort((a, b) => a.pool.running.size - b.pool.running.size)
  }

  /** Nobody overtakes the first contender, or a stream of small queries could keep a large one out for ever. */
  #advance(): void {
    for (let [next] = this.#contenders(); next && this.#hasRoomFor(next); [next] = this.#contenders()) this.#start(next)
    if ([...this.#pools.values()].some(({ head }) => head)) {
      this.#reminder ??= setInterval(() => this.#remindHolders(), REMINDER_MILLIS).unref()
    } else {
      clearInterval(this.#reminder)
      this.#reminder = undefined
    }
  }

  /** Memory that no grant accounts for may never come back, so one query can always run. */
  #hasRoomFor({ memory }: QueueEntry): boolean {
    if (this.#running > 0 && this.capacity.isExceeded?.()) return false
    return this.#running < this.capacity.queries && this.#memory + memory <= this.capacity.memory
  }

  #start(entry: QueueEntry): void {
    const { pool } = entry
    this.#dequeue(entry)
    pool.running.add(entry)
    pool.totals.admitted++
    this.#running++
    this.#charge(pool, entry.memory)
    // Between pools that run equally many, the one that was served longest ago goes first.
    this.#pools.delete(pool.name)
    this.#pools.set(pool.name, pool)
    entry.admit()
  }

  #remindHolders(): void {
    this.#advance()
    for (const { pool, request } of [...this.#pools.values()].flatMap(({ running }) => [...running])) {
      if (pool.head || this.#contenders().length > 0) request.onWanted()
    }
  }
}
