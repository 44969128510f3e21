import { randomBytes, randomInt, timingSafeEqual } from 'node:crypto'
import { Socket } from 'node:net'
import { type Diagnostic, SqlError, toSqlError } from '../../common/errors/index.js'
import type { Role } from '../../lake/privileges/index.js'
import type { Client } from '../../monitor/activity/index.js'
import type { Authenticator } from '../auth/index.js'
import {
  byAdministrator,
  type Limits,
  type Monitor,
  removeAbandonedSpaces,
  type Session,
  type SessionStart,
} from '../backend/index.js'
import { groupsOf, requestedSettings, type SettingValues } from '../settings/index.js'
import { backend, Connection, handshake, readProxyHeader, type StartupRequest, UTF8 } from '../wire/index.js'
import { InternalSession } from './internal-session.js'
import { MessageLoop } from './message-loop.js'

/** Administrators may have this many sessions beyond the limit, so that one can always look. */
const RESERVED_CONNECTIONS = 3

/** The SQLSTATEs of authentication, of a missing privilege, and of having no room for a session. */
const REFUSES_LOGIN = /^(28|42501|53300|57P03)/

/** `initial` holds the settings that a session starts with. */
export type SessionPolicy = Readonly<{ initial: SettingValues; limits: Limits }>

type Admittance = Readonly<{
  authenticator: Authenticator
  /** Whether every connection starts with a header of the PROXY protocol. */
  proxyProtocol?: boolean
  /** From 1 to 127. It becomes the first byte of each pid, by which a proxy can route a cancel. */
  gatewayId?: number
}>

type Startup = Extract<StartupRequest, { type: 'startup' }>

/** Someone who has logged in, and the settings that they ask for. */
type AuthenticatedClient = Readonly<{ role: Role; client: Client; parameters: ReadonlyMap<string, string> }>

type NewSession = (start: SessionStart) => Session

/** All the clients of a gateway. */
export class Sessions {
  /** A new one holds for the sessions that start later. */
  policy: SessionPolicy
  authenticator: Authenticator
  readonly #newSession: NewSession
  readonly #monitor: Monitor
  readonly #admittance: Admittance
  readonly #connections = new Set<Connection>()
  /** Those whose PROXY header has not come yet. */
  readonly #unannounced = new Set<Socket>()
  readonly #byPid = new Map<number, Session>()
  readonly #secrets = new Map<number, Buffer>()
  #onDrained: (() => void) | undefined

  private constructor(newSession: NewSession, monitor: Monitor, policy: SessionPolicy, admittance: Admittance) {
    this.#newSession = newSession
    this.#monitor = monitor
    this.policy = policy
    this.authenticator = admittance.authenticator
    this.#admittance = admittance
  }

  static async start(
    newSession: NewSession,
    monitor: Monitor,
    policy: SessionPolicy,
    admittance: Admittance,
  ): Promise<Sessions> {
    await removeAbandonedSpaces()
    return new Sessions(newSession, monitor, policy, admittance)
  }

  /** Each session's state, as pg_stat_activity words it. */
  get states(): Session['state'][] {
    return [...this.#byPid.values()].map(({ state }) => state)
  }

  /** Serves a client until it leaves. Whatever goes wrong ends that connection alone. */
  async accept(socket: Socket): Promise<void> {
    const timer = setTimeout(() => socket.destroy(), this.policy.limits.loginTimeout)
    socket.once('close', () => clearTimeout(timer))
    this.#unannounced.add(socket)
    const client = await this.#clientOf(socket).finally(() => this.#unannounced.delete(socket))
    if (!client) return void socket.destroy()
    const connection = new Connection(socket)
    this.#connections.add(connection)
    let user: string | undefined
    try {
      const { authenticator } = this
      const startupRequest = await handshake(connection, authenticator.encryption)
      if (startupRequest?.type === 'cancel') this.#cancel(startupRequest.pid, startupRequest.secret)
      if (startupRequest?.type !== 'startup') return
      user = startupRequest.parameters.get('user')
      const role = await authenticator.logIn(connection, user)
      clearTimeout(timer)
      if (role) await this.#serve(connection, client, startupRequest, role)
    } catch (error) {
      const { diagnostic } = toSqlError(error)
      this.#monitor.log.warn({ client: client.address, code: diagnostic.code }, diagnostic.message)
      if (REFUSES_LOGIN.test(diagnostic.code)) this.noteRefusal(user, client, diagnostic)
      connection.send(backend.errorResponse({ ...diagnostic, severity: 'FATAL' }, UTF8))
    } finally {
      this.#connections.delete(connection)
      connection.close()
    }
  }

  /** Puts a login that was refused into the query log. */
  noteRefusal(user: string | undefined, client: Client, error: Diagnostic): void {
    this.#monitor.activity.refuse(user, client, error)
  }

  /** Gives `work` a session with no client behind it, under the same limits as any other. */
  withInternalSession<T>(
    authenticated: AuthenticatedClient,
    signal: AbortSignal,
    work: (session: InternalSession) => Promise<T>,
  ): Promise<T> {
    const nowhere = new Connection(new Socket().destroy())
    return this.#host(this.#admit(authenticated, nowhere), authenticated, (session) =>
      work(new InternalSession(session, signal)),
    )
  }

  /** Refuses new sessions, but not cancels, and ends each session once it is outside a transaction. Call it once. */
  drain(): Promise<void> {
    return new Promise((resolve) => {
      this.#onDrained = resolve
      if (this.#byPid.size === 0) resolve()
      for (const session of this.#byPid.values()) session.leaveWhenIdle()
    })
  }

  close(): void {
    for (const session of this.#byPid.values()) session.terminate(byAdministrator())
    for (const connection of this.#connections) connection.close()
    for (const socket of this.#unannounced) socket.destroy()
  }

  /** Undefined if the connection is to be dropped. */
  async #clientOf(socket: Socket): Promise<Client | undefined> {
    const peer = { address: socket.remoteAddress, port: socket.remotePort }
    if (!this.#admittance.proxyProtocol) return peer
    try {
      const header = await readProxyHeader(socket.on('error', () => {}))
      return header?.address ? { address: header.address, port: header.port } : header && peer
    } catch (error) {
      this.#monitor.log.warn({ client: peer.address }, toSqlError(error).message)
      return undefined
    }
  }

  #checkRoom({ name, id, superuser, connectionLimit }: Role): void {
    if (this.#onDrained) throw new SqlError('cannot_connect_now', 'the database system is shutting down')
    const isLimited = !superuser && connectionLimit >= 0
    if (isLimited && [...this.#byPid.values()].filter(({ login }) => login.id === id).length >= connectionLimit) {
      throw new SqlError('too_many_connections', `too many connections for role "${name}"`)
    }
    if (this.#byPid.size < this.policy.limits.maxConnections + (superuser ? RESERVED_CONNECTIONS : 0)) return
    throw new SqlError('too_many_connections', 'sorry, too many clients already')
  }

  #cancel(pid: number, secret: Buffer): void {
    const known = this.#secrets.get(pid)
    if (known?.length === secret.length && timingSafeEqual(known, secret)) this.#byPid.get(pid)?.cancel('user request')
  }

  async #serve(
    connection: Connection,
    client: Client,
    { parameters, secretLength }: Startup,
    role: Role,
  ): Promise<void> {
    const authenticated = { role, client, parameters }
    const session = this.#admit(authenticated, connection)
    connection.send(backend.authenticationOk)
    connection.onClose(() => session.terminate(new SqlError('connection_failure', 'connection to client lost')))
    const secret = randomBytes(secretLength)
    this.#secrets.set(session.pid, secret)
    await this.#host(session, authenticated, () =>
      new MessageLoop(session).run(backend.backendKeyData(session.pid, secret)),
    )
  }

  #admit({ role, client }: AuthenticatedClient, connection: Connection): Session {
    this.#checkRoom(role)
    const login = { user: role.name, superuser: role.superuser, id: role.id }
    const pid = this.#freePid()
    return this.#newSession({ ...this.policy, pid, login, client, connection, others: this.#byPid })
  }

  /** Sets a session up, and clears it away after the work. */
  async #host<T>(
    session: Session,
    { role, parameters }: AuthenticatedClient,
    work: (session: Session) => Promise<T>,
  ): Promise<T> {
    const { pid, login } = session
    this.#byPid.set(pid, session)
    this.#monitor.log.debug({ pid, user: login.user }, 'session started')
    try {
      session.startStatement()
      const groups = await groupsOf(login, session.postgres, session.caller(new AbortController()))
      session.principal = { ...login, groups }
      for (const [name, value] of Object.entries(role.settings ?? {})) {
        // A setting that has gone stale must not lock its role out.
        await session.setConfig(name, value, false).catch((error) => session.warn('warning', toSqlError(error).message))
      }
      for (const [name, value] of requestedSettings(parameters)) await session.setConfig(name, value, false)
      await session.transaction.commit()
      session.settings.keepAsInitial()
      return await work(session)
    } finally {
      this.#byPid.delete(pid)
      this.#secrets.delete(pid)
      session.portals.closeAll()
      await session.transaction.rollback()
      await session.transaction.catalog.close()
      this.#monitor.log.debug({ pid }, 'session ended')
      if (this.#byPid.size === 0) this.#onDrained?.()
    }
  }

  /** Random, so that sessions of gateways behind one proxy are unlikely to share a number. */
  #freePid(): number {
    const { gatewayId } = this.#admittance
    const pid = gatewayId ? gatewayId * 2 ** 24 + randomInt(2 ** 24) : randomInt(1, 2 ** 31)
    return this.#byPid.has(pid) ? this.#freePid() : pid
  }
}
