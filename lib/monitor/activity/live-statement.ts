import { type Diagnostic, SqlError, toSqlError } from '../../common/errors/index.js'
import { parseDuration } from '../../common/limits/index.js'
import { Trace } from '../../engine/trace/index.js'
import { type Admission, Claim, type Principal, type Usage } from '../../executor/admission/index.js'

export type Client = Readonly<{ address?: string; port?: number }>

/** What is known of a statement when it starts. */
export type StatementOrigin = Readonly<{
  sql: string
  pid: number
  principal: Principal
  client: Client
  pool: string
  /** The session's settings and every option, by lower-case name. */
  options: Readonly<Record<string, string>>
}>

/** One execution of one statement. Times are in milliseconds since 1970. */
export type StatementRecord = StatementOrigin & {
  /** Unique among all gateways. */
  readonly id: string
  readonly startedAt: number
  readonly usage: Readonly<Usage>
  readonly trace: Trace
  firstRowAt?: number
  endedAt?: number
  /** How long the client took to ask for rows, or to read them. */
  clientWaitMillis: number
  /** Those that its query gave. */
  rows: number
  error?: Diagnostic
}

/** A statement from its start to its end, which for a cursor is its last row or its closing. */
export class LiveStatement {
  readonly record: StatementRecord
  readonly claim: Claim
  /** Aborting it fails the statement. */
  readonly controller: AbortController
  readonly #onEnd: (statement: LiveStatement, isWorthLogging: boolean) => void
  #waitingSince: number | undefined

  constructor(
    id: string,
    origin: StatementOrigin,
    controller: AbortController,
    admission: Admission,
    onEnd: (statement: LiveStatement, isWorthLogging: boolean) => void,
  ) {
    const { pool, principal, options } = origin
    const onWanted = (): void => this.#yieldIfIdle()
    this.claim = new Claim(admission, { pool, principal, options, controller, onWanted })
    const trace = new Trace(options.profiling === 'off' ? 'run' : 'profile')
    // V8 is many times slower at adding to an object that began as a spread.
    this.record = { id, startedAt: Date.now(), usage: this.claim.usage, trace, clientWaitMillis: 0, rows: 0, ...origin }
    this.controller = controller
    this.#onEnd = onEnd
  }

  get state(): 'queued' | 'running' {
    return this.claim.isQueued ? 'queued' : 'running'
  }

  get isWaitingOnClient(): boolean {
    return this.#waitingSince !== undefined
  }

  /** The query has given rows, and does no more until `resume`. Fails if they pass `max_result_rows`. */
  deliver(rows: number): void {
    const { record } = this
    const limit = Number(record.options.max_result_rows)
    if (limit > 0 && record.rows + rows > limit) {
      throw new SqlError('program_limit_exceeded', `query returned more than max_result_rows (${limit})`, {
        hint: 'Add a LIMIT, or raise max_result_rows.',
      })
    }
    record.rows += rows
    this.claim.releaseWhenIdle()
    this.#waitingSince = Date.now()
    if (record.firstRowAt === undefined) record.trace.mark('firstRow')
    record.firstRowAt ??= this.#waitingSince
  }

  resume(): void {
    if (this.#waitingSince !== undefined) this.record.clientWaitMillis += Date.now() - this.#waitingSince
    this.#waitingSince = undefined
  }

  /** The client has taken some of the rows that were delivered, so it is not idle. */
  touch(): void {
    if (this.#waitingSince === undefined) return
    this.resume()
    this.#waitingSince = Date.now()
  }

  /** Gives back its slot and memory. Only the first call counts. */
  end(error?: unknown): void {
    if (error !== undefined && this.record.endedAt === undefined) this.record.error = toSqlError(error).diagnostic
    this.#close(true)
  }

  /** Ends a preparation that succeeded, which is no execution. */
  discard(): void {
    this.#close(false)
  }

  #close(isWorthLogging: boolean): void {
    if (this.record.endedAt !== undefined) return
    this.resume()
    this.record.endedAt = Date.now()
    this.record.trace.mark('ended')
    this.claim.release()
    this.#onEnd(this, isWorthLogging)
  }

  #yieldIfIdle(): void {
    const shown = this.record.options.idle_cursor_timeout ?? ''
    const timeout = parseDuration(shown)
    if (!timeout || this.#waitingSince === undefined || Date.now() - this.#waitingSince < timeout) return
    const error = new SqlError('query_canceled', 'canceling statement due to idle cursor timeout', {
      detail: `Its rows were not read for ${shown} while other queries waited for its slot or memory.`,
      hint: 'Read the rows sooner, or raise idle_cursor_timeout.',
    })
    this.controller.abort(error)
    this.end(error)
  }
}
