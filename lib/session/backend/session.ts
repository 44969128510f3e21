import type { Logger } from 'pino'
import { type Condition, type Diagnostic, SQLSTATE, SqlError } from '../../common/errors/index.js'
import type { SessionEvents, SessionView, ViewRow } from '../../common/types/index.js'
import { DEFAULT_POOL, type Principal, placeIn, usablePool } from '../../executor/admission/index.js'
import type { TrackedCaller } from '../../executor/query/index.js'
import type { Executor } from '../../executor/route/index.js'
import type { WritableCatalog } from '../../lake/catalog/index.js'
import { FIRST_ROLE, rolesOf } from '../../lake/privileges/index.js'
import {
  type Activity,
  type Client,
  type LiveStatement,
  type StatementRecord,
  visibilityFor,
} from '../../monitor/activity/index.js'
import type { Profiles } from '../../monitor/explain/index.js'
import type { EmbeddedPostgres } from '../../postgres/embedded/index.js'
import { withoutPasswords } from '../../postgres/parser/index.js'
import {
  changed,
  checkValue,
  type Identity,
  identityOf,
  type Login,
  Settings,
  type SettingValues,
  switchRole,
  switchUser,
} from '../settings/index.js'
import { backend, type Charset, type Connection, findCharset, UTF8 } from '../wire/index.js'
import { byAdministrator, describeBackend, describeCursors, describeStatements } from './backends.js'
import type { Limits } from './limits.js'
import { Portals } from './portals.js'
import { PreparedStatements } from './prepared-statements.js'
import { clearTimers, timersWhileWorking } from './timeouts.js'
import { TRANSACTION_MODES, Transaction } from './transaction.js'

/** The warehouse as a gateway serves it. */
export type ServedWarehouse = Readonly<{ catalog: WritableCatalog; readOnly: boolean }>

/** Where a gateway's sessions report what they do. */
export type Monitor = Readonly<{ activity: Activity; profiles: Profiles; log: Logger }>

/** How a session begins. `others` has every session of the gateway by its pid, this one too. */
export type SessionStart = Readonly<{
  pid: number
  login: Login
  client: Client
  connection: Connection
  initial: SettingValues
  limits: Limits
  others: ReadonlyMap<number, Session>
}>

const IDLE_STATES = { idle: 'idle', block: 'idle in transaction', failed: 'idle in transaction (aborted)' } as const

/** The values of client_min_messages that hold a notice back, by its severity. */
const SILENCED_BY: Readonly<Record<string, readonly string[]>> = { NOTICE: ['warning', 'error'], WARNING: ['error'] }

/** One client's state, and what its statements can do to it. */
export class Session implements SessionEvents {
  readonly pid: number
  readonly login: Login
  readonly client: Client
  readonly connection: Connection
  readonly limits: Limits
  readonly postgres: EmbeddedPostgres
  readonly startedAt = Date.now()
  readonly portals: Portals
  readonly statements: PreparedStatements
  readonly settings: Settings
  readonly transaction: Transaction
  /** Whom admission takes the session for. */
  principal: Principal
  /** The statement that is running, or ran last. */
  latest: LiveStatement | undefined
  /** The last statement before `latest` that ran a query. */
  lastQuery: StatementRecord | undefined
  /** Set from ReadyForQuery until the next message. */
  idleSince: number | undefined
  readonly #others: SessionStart['others']
  /** The id of each role that the session has become, as it was then. */
  readonly #roleIds = new Map<string, number | undefined>()
  #isLeaving = false
  /** The last statement that wrote. */
  #lastWriter: StatementRecord | undefined
  #statementStart = Date.now()
  #running: AbortController | undefined
  #terminated: SqlError | undefined
  #encoding = { name: 'UTF8', charset: UTF8 }

  constructor(
    { pid, login, client, connection, initial, limits, others }: SessionStart,
    readonly warehouse: ServedWarehouse,
    readonly executor: Executor,
    readonly monitor: Monitor,
  ) {
    this.postgres = executor.postgres
    this.pid = pid
    this.login = login
    this.client = client
    this.connection = connection
    this.limits = limits
    this.#others = others
    this.principal = { ...login, groups: [] }
    this.portals = new Portals(limits.maxPortals)
    this.statements = new PreparedStatements(limits.maxPreparedStatements)
    this.settings = new Settings(this.postgres.defaults, changed(initial, identityOf(login)), () =>
      this.#optionsOfPool(),
    )
    this.transaction = new Transaction(this.settings, this.portals, warehouse.catalog, warehouse.readOnly)
    this.transaction.signature = () => ({
      'lakewire.user': login.user,
      'lakewire.query-id': this.latest?.record.id ?? '',
    })
    this.transaction.onSettled = () => {
      const record = this.latest?.record
      if (!record || record === this.#lastWriter) return undefined
      this.#lastWriter = record
      return (isCommitted) => monitor.activity.settle(record, isCommitted)
    }
  }

  get charset(): Charset {
    const name = this.settings.state.current.client_encoding ?? 'UTF8'
    if (name !== this.#encoding.name) this.#encoding = { name, charset: findCharset(name) ?? UTF8 }
    return this.#encoding.charset
  }

  /** As pg_stat_activity words it. */
  get state(): 'active' | (typeof IDLE_STATES)[keyof typeof IDLE_STATES] {
    return this.idleSince === undefined ? 'active' : IDLE_STATES[this.transaction.status]
  }

  becomeIdle(): void {
    this.idleSince = Date.now()
    if (this.#isLeaving) this.leaveWhenIdle()
  }

  /** Ends the session as soon as it is outside a transaction. */
  leaveWhenIdle(): void {
    this.#isLeaving = true
    if (this.state === 'idle') this.terminate(byAdministrator())
  }

  /** Notes the time, and starts a transaction if there is none. */
  startStatement(): void {
    this.#statementStart = Date.now()
    this.transaction.start(this.#statementStart)
  }

  caller(controller: Pick<AbortController, 'signal'>): TrackedCaller {
    const { session_authorization: user = this.login.user, role = 'none' } = this.settings.state.current
    const context = {
      backendPid: this.pid,
      user,
      role: role === 'none' ? user : role,
      settings: this.settings.shared,
      transactionStart: this.transaction.startTime,
      statementStart: this.#statementStart,
    }
    const heldRoles = [this.login.user, user, context.role]
      .filter((name, i, all) => name !== FIRST_ROLE.name && all.indexOf(name) === i)
      .map((name) => ({ name, id: name === this.login.user ? this.login.id : this.#roleIds.get(name) }))
    const claim = this.latest?.claim
    return {
      context,
      heldRoles,
      events: this,
      resources: claim,
      trace: this.latest?.record.trace,
      catalog: this.transaction.catalog,
      get memoryLimit(): number | undefined {
        return claim?.fallbackMemory
      },
      get signal(): AbortSignal {
        return controller.signal
      },
    }
  }

  /** Registers a statement, and ends it if the work fails. Otherwise that is for its portal to do. */
  async tracking<T>(sql: string, controller: AbortController, work: (live: LiveStatement) => Promise<T>): Promise<T> {
    const { pid, principal, client } = this
    const origin = {
      sql: withoutPasswords(sql),
      pid,
      principal,
      client,
      pool: this.#pool,
      options: this.settings.shared,
    }
    const live = this.monitor.activity.start(origin, controller)
    if (this.latest?.record.trace.hasQueried) this.lastQuery = this.latest.record
    this.latest = live
    try {
      return await work(live)
    } catch (error) {
      live.end(error)
      throw error
    }
  }

  /** Reads or prepares a text, which leaves a record only if it fails. */
  preparing<T>(sql: string, controller: AbortController, work: () => Promise<T>): Promise<T> {
    return this.tracking(sql, controller, async (live) => {
      const result = await this.interruptibly(controller, work)
      live.discard()
      return result
    })
  }

  /** While the work lasts, a cancel or the statement timeout aborts the controller. */
  async interruptibly<T>(controller: AbortController, work: () => T | Promise<T>): Promise<T> {
    if (this.#terminated) throw this.#terminated
    const timers = timersWhileWorking(this)
    this.#running = controller
    try {
      return await work()
    } finally {
      this.#running = undefined
      clearTimers(timers)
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

  async rowsOf(view: SessionView): Promise<ViewRow[]> {
    if (view === 'pg_cursors') return describeCursors(this)
    if (view === 'pg_prepared_statements') return describeStatements(this)
    const { context, catalog } = this.caller(new AbortController())
    const maySee = await visibilityFor(context.role, catalog, this.postgres)
    return [...this.#others.values()].map((other) => describeBackend(other, maySee(other.login.user)))
  }

  signalBackend(pid: number, action: 'cancel' | 'terminate'): void {
    if (action === 'cancel') this.#others.get(pid)?.cancel('user request')
    else this.#others.get(pid)?.terminate(byAdministrator())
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
    const { settings } = this
    const name = given.toLowerCase()
    const caller = this.caller(this.#running ?? new AbortController())
    if (name === 'role') {
      await this.#become(await switchRole(value ?? settings.initial(name) ?? 'none', caller, this.postgres), local)
    } else if (name === 'session_authorization') {
      await this.#become(await switchUser(value ?? this.login.user, this.login, caller.catalog, this.postgres), local)
    } else if (name === 'is_superuser') {
      throw new SqlError('cant_change_runtime_param', `parameter "${name}" cannot be changed`)
    } else if (TRANSACTION_MODES.includes(name)) {
      const wanted = value ?? settings.describe(`default_${name}`).value
      this.transaction.setMode(name, await checkValue(name, wanted, caller.context, this.postgres))
    } else if (name === 'request_pool' && value) {
      usablePool(this.monitor.activity.admission.rules, value.toLowerCase(), this.principal)
      settings.set({ [name]: value.toLowerCase() }, local)
    } else if (value !== null) {
      settings.set({ [name]: await checkValue(name, value, caller.context, this.postgres, caller.catalog) }, local)
    } else {
      // What the session has not set may be unknown, or not its to change. PostgreSQL's error says which.
      if (settings.state.current[name] === undefined) {
        await checkValue(name, settings.get(name) ?? '', caller.context, this.postgres, caller.catalog)
      }
      settings.set({ [name]: settings.initial(name) }, local)
    }
  }

  async #become(identity: Identity, local: boolean): Promise<void> {
    const name = identity.role === 'none' ? identity.session_authorization : identity.role
    this.#roleIds.set(name, rolesOf(await this.transaction.catalog.list()).named(name)?.id)
    this.settings.set(identity, local)
  }

  get #pool(): string {
    const requested = this.settings.state.current.request_pool ?? ''
    return placeIn(this.monitor.activity.admission.rules, this.principal, requested)
  }

  /** A reload may have removed the pool, which the next query that needs it is told. */
  #optionsOfPool(): SettingValues {
    const { pools } = this.monitor.activity.admission.rules
    return (pools.get(this.#pool) ?? pools.get(DEFAULT_POOL))?.options ?? {}
  }
}
