import { SqlError } from '../../common/errors/index.js'
import type { PoolRules, Principal } from './rules.js'

export type AdmissionRequest = Readonly<{
  pool: string
  principal: Principal
  /** In bytes, before the pool's clamping. */
  memory: number
  /** An estimate is cut down to what the pool has. A `mem_limit` that the pool can never grant is refused. */
  estimated: boolean
  /** Called now and then while others wait for what this query holds. */
  onWanted(): void
}>

/** A query's place in a pool, from its arrival to its release. */
export type QueueEntry = {
  readonly request: AdmissionRequest
  readonly pool: Pool
  memory: number
  timer?: NodeJS.Timeout
  admit(): void
  refuse(reason: unknown): void
}

/** One pool's queries, and its totals since the gateway started. */
export class Pool {
  /** In order of arrival. */
  readonly queued = new Set<QueueEntry>()
  readonly running = new Set<QueueEntry>()
  readonly totals = { admitted: 0, refused: 0, timedOut: 0 }
  /** Granted to the running queries. */
  memory = 0

  constructor(
    readonly name: string,
    public rules: PoolRules,
  ) {}

  get head(): QueueEntry | undefined {
    return this.queued.values().next().value
  }

  /** Names the limit of this pool that keeps a query from starting now. */
  obstacleTo({ memory }: QueueEntry): 'max_running' | 'max_memory' | undefined {
    if (this.running.size >= this.rules.maxRunning) return 'max_running'
    return this.memory + memory > this.rules.maxMemory ? 'max_memory' : undefined
  }

  queriesOf(user: string): number {
    return [...this.queued, ...this.running].filter(({ request }) => request.principal.user === user).length
  }

  refusal(reason: string, extras: Readonly<{ detail?: string; hint?: string }> = {}): SqlError {
    return new SqlError('insufficient_resources', `query was not admitted to pool "${this.name}": ${reason}`, extras)
  }
}
