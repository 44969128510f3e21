import { randomBytes, randomInt, timingSafeEqual } from 'node:crypto'
import type { Socket } from 'node:net'
import { SqlError, toSqlError } from '../errors/index.js'
import { backend, Connection, type Greeting, handshake, UTF8 } from '../wire/index.js'
import { Conversation } from './conversation.js'
import { type Services, Session } from './session.js'
import { ADMINISTRATOR, type Login } from './settings/identity.js'
import type { Values } from './settings/settings.js'
import { type ConfiguredOptions, gatewayValues, requestedSettings } from './settings/startup.js'

const HANDSHAKE_TIMEOUT_MS = 60_000

type Startup = Extract<Greeting, { type: 'startup' }>

/** All the clients of a gateway. */
export class Sessions {
  readonly #services: Services
  readonly #initial: Values
  readonly #connections = new Set<Connection>()
  readonly #byPid = new Map<number, Readonly<{ session: Session; secret: Buffer }>>()

  private constructor(services: Services, initial: Values) {
    this.#services = services
    this.#initial = initial
  }

  /** Fails if a configured option is not valid. */
  static async start(services: Services, options: ConfiguredOptions): Promise<Sessions> {
    return new Sessions(services, await gatewayValues(options, services.mirror))
  }

  /** Serves a client until it leaves. Whatever goes wrong ends that connection alone. */
  async accept(socket: Socket): Promise<void> {
    const connection = new Connection(socket)
    this.#connections.add(connection)
    try {
      const timer = setTimeout(() => connection.close(), HANDSHAKE_TIMEOUT_MS)
      const greeting = await handshake(connection).finally(() => clearTimeout(timer))
      if (greeting?.type === 'cancel') this.#cancel(greeting.pid, greeting.secret)
      if (greeting?.type === 'startup') await this.#serve(connection, greeting)
    } catch (error) {
      const { diagnostic } = toSqlError(error)
      this.#services.log.warn({ client: socket.remoteAddress, code: diagnostic.code }, diagnostic.message)
      connection.send(backend.errorResponse({ ...diagnostic, severity: 'FATAL' }, UTF8))
    } finally {
      this.#connections.delete(connection)
      connection.close()
    }
  }

  close(): void {
    const reason = new SqlError('admin_shutdown', 'terminating connection due to administrator command')
    for (const { session } of this.#byPid.values()) session.terminate(reason)
    for (const connection of this.#connections) connection.close()
  }

  #cancel(pid: number, secret: Buffer): void {
    const target = this.#byPid.get(pid)
    if (target?.secret.length !== secret.length || !timingSafeEqual(target.secret, secret)) return
    target.session.cancel('user request')
  }

  async #serve(connection: Connection, { parameters, secretLength }: Startup): Promise<void> {
    const login = await this.#logIn(parameters.get('user'))
    connection.send(backend.authenticationOk)
    const pid = this.#freePid()
    const secret = randomBytes(secretLength)
    const session = new Session(pid, login, connection, this.#services, this.#initial)
    connection.onClose(() => session.terminate(new SqlError('connection_failure', 'connection to client lost')))
    this.#byPid.set(pid, { session, secret })
    this.#services.log.debug({ pid, user: login.user }, 'session started')
    try {
      session.startStatement()
      for (const [name, value] of requestedSettings(parameters)) await session.setConfig(name, value, false)
      session.transaction.commit()
      session.settings.keepAsInitial()
      await new Conversation(session).run(backend.backendKeyData(pid, secret))
    } finally {
      this.#byPid.delete(pid)
      session.transaction.rollback()
      session.portals.closeAll()
      this.#services.log.debug({ pid }, 'session ended')
    }
  }

  /** There is no authentication: a role's name gets that role's rights, and any other name the administrator's. */
  async #logIn(user: string | undefined): Promise<Login> {
    if (!user) {
      throw new SqlError('invalid_authorization_specification', 'no PostgreSQL user name specified in startup packet')
    }
    const role = await this.#services.mirror.findRole(user)
    return role ? { user, superuser: role.superuser } : ADMINISTRATOR
  }

  /** Random, so that sessions of gateways behind one proxy are unlikely to share a number. */
  #freePid(): number {
    const pid = randomInt(1, 2 ** 31)
    return this.#byPid.has(pid) ? this.#freePid() : pid
  }
}
