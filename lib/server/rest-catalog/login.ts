import type { IncomingMessage } from 'node:http'
import { SQLSTATE } from '../../common/errors/index.js'
import { FIRST_ROLE, type Role } from '../../lake/privileges/index.js'
import type { Authenticator, Tokens } from '../../session/auth/index.js'
import type { Sessions } from '../../session/connection/index.js'
import { readForm } from './body.js'
import { RestError } from './errors.js'

// Java's client renews a token by exchanging it. That too takes the password here, or no token would ever run out.
const GRANT_TYPES = ['client_credentials', 'urn:ietf:params:oauth:grant-type:token-exchange']

/** Has the error body of RFC 6749. */
class OAuthError extends RestError {
  constructor(
    private readonly code: 'invalid_request' | 'invalid_client' | 'unsupported_grant_type',
    message: string,
  ) {
    super(code === 'invalid_client' ? 'NotAuthorized' : 'BadRequest', message)
  }

  override get body(): object {
    return { error: this.code, error_description: this.message }
  }
}

function credentialsOf({ headers }: IncomingMessage, scheme: 'basic' | 'bearer'): string | undefined {
  const [given, credentials] = headers.authorization?.split(/ +/) ?? []
  return given?.toLowerCase() === scheme ? credentials : undefined
}

/** The client's id is a role's name, and its secret that role's password. */
export async function grantToken(request: IncomingMessage, sessions: Sessions, tokens: Tokens): Promise<object> {
  const { authenticator } = sessions
  const form = await readForm(request).catch(({ message }) =>
    Promise.reject(new OAuthError('invalid_request', message)),
  )
  if (!GRANT_TYPES.includes(form.get('grant_type') ?? '')) {
    throw new OAuthError('unsupported_grant_type', 'The grant type must be client_credentials')
  }
  const basic = /^([^:]*):(.*)$/s.exec(Buffer.from(credentialsOf(request, 'basic') ?? '', 'base64').toString())
  const [name, password] = [form.get('client_id') ?? basic?.[1], form.get('client_secret') ?? basic?.[2]]
  const role = name ? await authenticator.checkPassword(name, password ?? '') : undefined
  if (!role) {
    const message = 'The client id or secret is wrong'
    sessions.noteRefusal(name, { address: request.socket.remoteAddress }, { code: SQLSTATE.invalid_password, message })
    throw new OAuthError('invalid_client', message)
  }
  return {
    access_token: await tokens.issue(role, authenticator),
    token_type: 'bearer',
    expires_in: tokens.terms.seconds,
    issued_token_type: 'urn:ietf:params:oauth:token-type:access_token',
  }
}

/** PyIceberg sends the second when it has none. */
const NO_CREDENTIALS = [undefined, 'Bearer None']

/** The role that a request acts as. */
export async function identify(request: IncomingMessage, authenticator: Authenticator, tokens: Tokens): Promise<Role> {
  if (NO_CREDENTIALS.includes(request.headers.authorization)) {
    const administrator = authenticator.authenticates ? undefined : await authenticator.readmit(FIRST_ROLE.name)
    if (administrator) return administrator
    throw new RestError('NotAuthorized', 'A bearer token is required')
  }
  const role = await tokens.roleOf(credentialsOf(request, 'bearer') ?? '', authenticator)
  if (role) return role
  throw new RestError('NotAuthorized', 'The bearer token is not valid, or has expired')
}
