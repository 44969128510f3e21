import type { IncomingMessage } from 'node:http'
import { json } from 'node:stream/consumers'
import type { Logger } from 'pino'
import { z } from 'zod'
import { SqlError } from '../../common/errors/index.js'
import type { Authenticator, Tokens } from '../../session/auth/index.js'
import type { InternalSession, Sessions } from '../../session/connection/index.js'
import type { SignedIn } from './shapes.js'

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
export class SignIn {
  constructor(
    private readonly sessions: Sessions,
    private readonly tokens: Tokens,
    private readonly log: Logger,
  ) {}

  async signIn(request: IncomingMessage): Promise<SignedIn> {
    const { user, password } = await credentialsIn(request)
    const authenticator = this.#authenticatorFor(request)
    const role = await authenticator.checkPassword(user, password)
    if (role) return { user: role.name, token: await this.tokens.issue(role, authenticator) }
    const refusal = new SqlError('invalid_password', `password authentication failed for user "${user}"`)
    const address = request.socket.remoteAddress
    this.log.warn({ client: address, code: refusal.code }, refusal.message)
    this.sessions.noteRefusal(user, { address }, refusal.diagnostic)
    throw refusal
  }

  /** Does the work in a session of the request's role. It is cancelled if the browser stops waiting. */
  async withSession<T>(request: IncomingMessage, work: (session: InternalSession) => Promise<T>): Promise<T> {
    const token = request.headers.authorization?.replace(/^Bearer /, '') ?? ''
    const { socket } = request
    const client = { address: socket.remoteAddress, port: socket.remotePort }
    const controller = new AbortController()
    const abandon = (): void => controller.abort(new SqlError('query_canceled', 'the browser has stopped waiting'))
    socket.once('close', abandon)
    try {
      const role = await this.tokens.roleOf(token, this.#authenticatorFor(request))
      if (!role) throw new SqlError('invalid_authorization_specification', 'not signed in')
      return await this.sessions.withInternalSession({ role, client, parameters: PARAMETERS }, controller.signal, work)
    } finally {
      socket.off('close', abandon)
    }
  }

  #authenticatorFor({ socket }: IncomingMessage): Authenticator {
    const { authenticator } = this.sessions
    if (authenticator.refusesHttpFrom(socket)) {
      throw new SqlError('invalid_authorization_specification', 'this server accepts only TLS connections', {
        hint: 'Reach the console through an HTTPS proxy on the same machine.',
      })
    }
    return authenticator
  }
}

async function credentialsIn(request: IncomingMessage): Promise<z.infer<typeof CREDENTIALS>> {
  if (!(Number(request.headers['content-length']) <= MAX_BODY_BYTES)) {
    throw new SqlError('invalid_parameter_value', `the request must state a length of at most ${MAX_BODY_BYTES} bytes`)
  }
  try {
    return CREDENTIALS.parse(await json(request))
  } catch {
    throw new SqlError('invalid_parameter_value', 'the request must be JSON with a user and a password')
  }
}
