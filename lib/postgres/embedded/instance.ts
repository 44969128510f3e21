import { Worker } from 'node:worker_threads'
import { SqlError, toSqlError } from '../../common/errors/index.js'
import type { RowBatch } from '../../common/types/index.js'
import { CatalogSnapshot } from './catalog-snapshot.js'
import type { InstanceOptions, InstanceReply, InstanceRequest, Requests } from './requests.js'

// On a smaller stack, a deeply nested expression overflows it before PostgreSQL's own check can raise an error.
const STACK_MEGABYTES = 64

type PendingRequest = Readonly<{ resolve(value: unknown): void; reject(error: SqlError): void }>

/** One PostgreSQL in a thread of its own. It takes one request at a time. */
export class PostgresInstance {
  /** Takes the rows that an evaluation sends ahead of its reply. If it throws, the instance is stopped. */
  onRows: ((batch: RowBatch) => void) | undefined
  private readonly worker: Worker
  private snapshot = CatalogSnapshot.EMPTY
  private pending: PendingRequest | undefined
  private failure: SqlError | undefined
  private sound = true

  constructor(options: InstanceOptions) {
    this.worker = new Worker(new URL('./thread/main.js', import.meta.url), {
      workerData: options,
      execArgv: [],
      resourceLimits: { stackSizeMb: STACK_MEGABYTES },
    })
    this.worker.on('message', (reply: InstanceReply) => this.receive(reply))
    this.worker.on('messageerror', () => {
      this.settle()?.reject(new SqlError('statement_too_complex', 'stack depth limit exceeded'))
    })
    this.worker.on('error', (cause) => {
      this.fail(new SqlError('internal_error', `the embedded PostgreSQL failed: ${cause.message}`, { cause }))
    })
    this.worker.on('exit', () => this.fail(new SqlError('internal_error', 'the embedded PostgreSQL exited')))
  }

  get reusable(): boolean {
    return !this.failure && this.sound
  }

  ask<Name extends keyof Requests>(
    name: Name,
    ...args: Parameters<Requests[Name]>
  ): Promise<Awaited<ReturnType<Requests[Name]>>> {
    return new Promise((resolve, reject) => {
      if (this.failure) throw this.failure
      this.worker.postMessage({ name, args } satisfies InstanceRequest)
      this.pending = { resolve, reject }
    })
  }

  /** Brings the instance's catalog up to date. An instance that gets only part of the way is stopped. */
  async follow(snapshot: CatalogSnapshot): Promise<void> {
    if (snapshot === this.snapshot) return
    try {
      await this.ask('change', snapshot.changesSince(this.snapshot))
      this.snapshot = snapshot
    } catch (error) {
      await this.stop(toSqlError(error))
      throw error
    }
  }

  /** Nothing but ending its thread interrupts PostgreSQL. */
  async stop(reason = new SqlError('admin_shutdown', 'the embedded PostgreSQL was stopped')): Promise<void> {
    this.fail(reason)
    await this.worker.terminate()
  }

  private receive(reply: InstanceReply): void {
    if (this.failure) return
    if (reply.kind !== 'rows') {
      this.sound = reply.reusable
      if (reply.kind === 'done') this.settle()?.resolve(reply.value)
      else this.settle()?.reject(SqlError.from(reply.error))
      return
    }
    try {
      this.onRows?.(reply.batch)
    } catch (error) {
      void this.stop(toSqlError(error))
    }
  }

  private fail(reason: SqlError): void {
    this.failure ??= reason
    this.settle()?.reject(this.failure)
  }

  private settle(): PendingRequest | undefined {
    const { pending } = this
    this.pending = undefined
    return pending
  }
}
