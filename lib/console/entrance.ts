import type { IncomingMessage } from 'node:http'
import { json } from 'node:stream/consumers'
import type { Logger } from 'pino'
import { z } from 'zod'
import type { Role } from '../access/index.js'
import { SqlError } from '../errors/index.js'
import type { Sessions, Visit } from '../session/index.js'
import type { SignedIn } from './shapes.js'
import { type Credentials, Tickets } from './tickets.js'

const MAX_BODY_BYTES = 4096
const CREDENTIALS = z.object({ user: z.string().min(1).max(63), password: z.string() })

/** These go over the role's own settings, which could change what our SQL means or how its values are spelt. */
const PARAMETERS = new Map([
  ['application_name', 'lakewire console'],
  ['search_path', 'pg_catalog'],
  ['datestyle', 'ISO'],
  ['timezone', 'UTC'],
])

/** Who may use the console, and as whom. */
export class Entrance {
  readonly #tickets = new Tickets()

  constructor(
    private readonly sessions: Sessions,
    private readonly log: Logger,
  ) {}

  async signIn(request: IncomingMessage): Promise<SignedIn> {
    const credentials = await credentialsIn(request)
    const role = await this.#check(request, credentials)
    return { user: role.name, ticket: this.#tickets.issue(credentials) }
  }

  /** Does the work in a session of the request's role. It is cancelled if the browser stops waiting. */
  async visit<T>(request: IncomingMessage, work: (visit: Visit) => Promise<T>): Promise<T> {
    const credentials = this.#tickets.read(request.headers.authorization?.replace(/^Bearer /, '') ?? '')
    if (!credentials) throw new SqlError('invalid_authorization_specification', 'not signed in')
    const { socket } = request
    const client = { address: socket.remoteAddress, port: socket.remotePort }
    const controller = new AbortController()
    const abandon = (): void => controller.abort(new SqlError('query_canceled', 'the browser has stopped waiting'))
    socket.once('close', abandon)
    try {
      const role = await this.#check(request, credentials)
      return await this.sessions.visit({ role, client, parameters: PARAMETERS }, controller.signal, work)
    } finally {
      socket.off('close', abandon)
    }
  }

  async #check({ socket }: IncomingMessage, { user, password }: Credentials): Promise<Role> {
    const { gate } = this.sessions
    // A connection from this machine is taken for a proxy's, which has done the encrypting.
    if (gate.requiresEncryption && socket.remoteAddress !== socket.localAddress) {
      throw new SqlError('invalid_authorization_specification', 'this server accepts only TLS connections', {
        hint: 'Reach the console through an HTTPS proxy on the same machine.',
      })
    }
    const role = await gate.checkPassword(user, password)
    if (role) return role
    const refusal = new SqlError('invalid_password', `password authentication failed for user "${user}"`)
    this.log.warn({ client: socket.remoteAddress, code: refusal.code }, refusal.message)
    this.sessions.noteRefusal(user, { address: socket.remoteAddress }, refusal.diagnostic)
    throw refusal
  }
}

async function credentialsIn(request: IncomingMessage): Promise<Credentials> {
  if (!(Number(request.headers['content-length']) <= MAX_BODY_BYTES)) {
    throw new SqlError('invalid_parameter_value', `the request must state a length of at most ${MAX_BODY_BYTES} bytes`)
  }
  try {
    return CREDENTIALS.parse(await json(request))
  } catch {
    throw new SqlError('invalid_parameter_value', 'the request must be JSON with a user and a password')
  }
}
