import type { Logger } from 'pino'
import type { Catalog } from '../catalog/index.js'
import { type Condition, type Diagnostic, SQLSTATE, SqlError } from '../errors/index.js'
import type { Caller, Mirror } from '../mirror/index.js'
import type { Queries } from '../query/index.js'
import type { SessionEvents } from '../types/index.js'
import { backend, type Charset, type Connection, findCharset, UTF8 } from '../wire/index.js'
import { Portals } from './portals.js'
import { PreparedStatements } from './prepared-statements.js'
import { checkValue } from './settings/check.js'
import { identityOf, type Login, switchRole, switchUser } from './settings/identity.js'
import { changed, Settings, type Values } from './settings/settings.js'
import { TRANSACTION_MODES, Transaction } from './transaction.js'

/** What all the sessions of a gateway share. */
export type Services = Readonly<{ catalog: Catalog; mirror: Mirror; queries: Queries; log: Logger }>

const MILLISECONDS: Readonly<Record<string, number>> = { ms: 1, s: 1000, min: 60_000, h: 3_600_000, d: 86_400_000 }

/** The values of client_min_messages that hold a notice back, by its severity. */
const SILENCED_BY: Readonly<Record<string, readonly string[]>> = { NOTICE: ['warning', 'error'], WARNING: ['error'] }

/** One client's state, and what its statements can do to it. */
export class Session implements SessionEvents {
  readonly portals = new Portals()
  readonly statements = new PreparedStatements()
  readonly settings: Settings
  readonly transaction: Transaction
  #statementStart = Date.now()
  #running: AbortController | undefined
  #terminated: SqlError | undefined
  #encoding = { name: 'UTF8', charset: UTF8 }

  constructor(
    readonly pid: number,
    readonly login: Login,
    readonly connection: Connection,
    readonly services: Services,
    initial: Values,
  ) {
    this.settings = new Settings(services.mirror.defaults, changed(initial, identityOf(login)))
    this.transaction = new Transaction(this.settings, this.portals)
  }

  get charset(): Charset {
    const name = this.settings.state.current.client_encoding ?? 'UTF8'
    if (name !== this.#encoding.name) this.#encoding = { name, charset: findCharset(name) ?? UTF8 }
    return this.#encoding.charset
  }

  /** Notes the time, and starts a transaction if there is none. */
  startStatement(): void {
    this.#statementStart = Date.now()
    this.transaction.start(this.#statementStart)
  }

  caller(signal: AbortSignal): Caller {
    const { session_authorization: user = this.login.user, role = 'none' } = this.settings.state.current
    const context = {
      backendPid: this.pid,
      user,
      role: role === 'none' ? user : role,
      settings: this.settings.shared,
      transactionStart: this.transaction.startTime,
      statementStart: this.#statementStart,
    }
    return { context, events: this, signal, catalog: this.services.catalog }
  }

  /** While the work lasts, a cancel or the statement timeout aborts the controller. */
  async interruptibly<T>(controller: AbortController, work: () => T | Promise<T>): Promise<T> {
    if (this.#terminated) throw this.#terminated
    const timeout = this.#timeout()
    const timer = timeout > 0 ? setTimeout(() => this.cancel('statement timeout'), timeout) : undefined
    this.#running = controller
    try {
      return await work()
    } finally {
      this.#running = undefined
      clearTimeout(timer)
    }
  }

  cancel(cause: 'user request' | 'statement timeout'): void {
    this.#running?.abort(new SqlError('query_canceled', `canceling statement due to ${cause}`))
  }

  /** Stops the running statement, and drops the client with this as its last message. */
  terminate(reason: SqlError): void {
    this.#terminated = reason
    this.#running?.abort(reason)
    this.connection.send(backend.errorResponse({ ...reason.diagnostic, severity: 'FATAL' }, this.charset))
    this.connection.close()
  }

  notice(notice: Diagnostic): void {
    if (SILENCED_BY[notice.severity ?? 'NOTICE']?.includes(this.settings.get('client_min_messages') ?? '')) return
    this.connection.send(backend.noticeResponse(notice, this.charset))
    this.connection.flush()
  }

  warn(condition: Condition, message: string): void {
    this.notice({ severity: 'WARNING', code: SQLSTATE[condition], message })
  }

  /** Every change of a setting comes through here. A null value resets. */
  async setConfig(given: string, value: string | null, local: boolean): Promise<void> {
    const { settings, services } = this
    const name = given.toLowerCase()
    const caller = this.caller((this.#running ?? new AbortController()).signal)
    if (name === 'role') {
      settings.set(await switchRole(value ?? settings.initial(name) ?? 'none', caller, services.mirror), local)
    } else if (name === 'session_authorization') {
      settings.set(await switchUser(value ?? this.login.user, this.login, services.mirror), local)
    } else if (name === 'is_superuser') {
      throw new SqlError('cant_change_runtime_param', `parameter "${name}" cannot be changed`)
    } else if (TRANSACTION_MODES.includes(name)) {
      const wanted = value ?? settings.describe(`default_${name}`).value
      this.transaction.setMode(name, await checkValue(name, wanted, caller.context, services.mirror))
    } else if (value !== null) {
      settings.set({ [name]: await checkValue(name, value, caller.context, services.mirror) }, local)
    } else {
      // What the session has not set may be unknown, or not its to change. PostgreSQL's error says which.
      if (settings.state.current[name] === undefined) {
        await checkValue(name, settings.get(name) ?? '', caller.context, services.mirror)
      }
      settings.set({ [name]: settings.initial(name) }, local)
    }
  }

  #timeout(): number {
    const shown = this.settings.state.current.statement_timeout
    return shown ? Number.parseInt(shown, 10) * (MILLISECONDS[shown.replace(/^\d+/, '')] ?? 1) : 0
  }
}
