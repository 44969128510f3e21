import { setMaxListeners } from 'node:events'
import { z } from 'zod'
import { type Condition, SqlError } from '../../../common/errors/index.js'
import { metadataJson } from '../../iceberg/index.js'
import { retrying } from '../../storage/index.js'
import type { RestCatalogSettings } from './settings.js'

const DEFAULT_TIMEOUT_MS = 10_000
const ATTEMPTS = 4
/** A token is renewed once this much of its life has passed. */
const TOKEN_LIFE_SHARE = 0.8

const TOO_MANY_REQUESTS = 429
const UNAUTHENTICATED = [401, 419]
const REQUEST_TIMEOUT = 408
const NOT_IMPLEMENTED = 501

const BY_TYPE: Readonly<Record<string, Condition>> = {
  NoSuchNamespaceException: 'invalid_schema_name',
  NamespaceNotEmptyException: 'dependent_objects_still_exist',
  AlreadyExistsException: 'duplicate_object',
}
const BY_STATUS: Readonly<Record<number, Condition>> = {
  400: 'invalid_parameter_value',
  401: 'invalid_authorization_specification',
  403: 'insufficient_privilege',
  404: 'undefined_table',
  405: 'feature_not_supported',
  406: 'feature_not_supported',
  409: 'serialization_failure',
  419: 'invalid_authorization_specification',
  501: 'feature_not_supported',
}

const ERROR = z.union([
  z.object({ error: z.object({ message: z.string(), type: z.string().optional() }) }).transform(({ error }) => error),
  z.object({ error: z.string() }).transform(({ error }) => ({ message: error, type: undefined })),
])
const TOKEN = z.object({ access_token: z.string(), expires_in: z.coerce.number().optional() })

type AccessToken = Readonly<{ value: string; renewAt: number }>

/** Without a status, no reply came. */
export class CatalogError extends SqlError {
  constructor(
    condition: Condition,
    message: string,
    readonly status?: number,
    readonly retryAfterMs?: number,
  ) {
    super(condition, message)
  }
}

/** Proxies have statuses of their own above 504. */
const isUncertain = ({ status }: CatalogError): boolean =>
  status === undefined || status === REQUEST_TIMEOUT || (status >= 500 && status !== NOT_IMPLEMENTED)

/** The header has seconds or a date. */
function retryAfterMsOf({ headers }: Response): number | undefined {
  const text = headers.get('retry-after') ?? ''
  const ms = /^\d+$/.test(text) ? Number(text) * 1000 : Date.parse(text) - Date.now()
  return ms > 0 ? ms : undefined
}

/** HTTP to one catalog, with its authentication and retries. */
export class Transport {
  readonly uri: string
  private token: AccessToken | undefined
  private renewing: Promise<AccessToken> | undefined
  private readonly closed = new AbortController()

  constructor(
    readonly name: string,
    private readonly settings: RestCatalogSettings,
  ) {
    this.uri = settings.uri.replace(/\/+$/, '')
    setMaxListeners(0, this.closed.signal)
  }

  /** Returns the text of the reply. A change is never sent twice if the first may have been applied: that is 08007. */
  async send(method: 'GET' | 'POST' | 'DELETE', url: string, body?: object): Promise<string> {
    for (let isRetry = false; ; isRetry = true) {
      const token = await this.currentToken()
      const headers = {
        'x-iceberg-access-delegation': 'vended-credentials',
        ...(body && { 'content-type': 'application/json' }),
        ...(token && { authorization: `Bearer ${token}` }),
      }
      try {
        return await this.exchange(url, { method, headers, body: body && metadataJson(body) }, method === 'GET')
      } catch (error) {
        const isRefusal = error instanceof CatalogError && !isUncertain(error)
        if (!isRefusal && method === 'GET') throw error
        if (!isRefusal) throw new SqlError('transaction_resolution_unknown', (error as Error).message)
        if (isRetry || !this.settings.oauth2 || !UNAUTHENTICATED.includes(error.status ?? 0)) throw error
        if (this.token?.value === token) this.token = undefined
      }
    }
  }

  /** Large numbers lose digits here. */
  parse<Reply>(schema: z.ZodType<Reply>, text: string): Reply {
    const { data, error } = schema.safeParse(jsonOrNothing(text))
    if (!error) return data
    const [issue] = error.issues
    const reason = issue?.path.length ? `${issue.path.join('.')}: ${issue.message}` : 'it is not a JSON object'
    throw new SqlError('protocol_violation', `invalid reply from catalog "${this.name}": ${reason}`)
  }

  close(): void {
    this.closed.abort(new SqlError('admin_shutdown', 'the database system is shutting down'))
  }

  private async currentToken(): Promise<string | undefined> {
    const { oauth2, token } = this.settings
    if (!oauth2) return token
    if (this.token && performance.now() < this.token.renewAt) return this.token.value
    this.renewing ??= this.fetchToken(oauth2).finally(() => {
      this.renewing = undefined
    })
    this.token = await this.renewing
    return this.token.value
  }

  private async fetchToken(oauth2: NonNullable<RestCatalogSettings['oauth2']>): Promise<AccessToken> {
    const { clientId, clientSecret, scope = 'catalog', tokenUri = `${this.uri}/v1/oauth/tokens` } = oauth2
    const form = { grant_type: 'client_credentials', client_id: clientId, client_secret: clientSecret, scope }
    const asked = performance.now()
    const text = await this.exchange(tokenUri, { method: 'POST', body: new URLSearchParams(form) }, true).catch(
      (error) => {
        // Whatever its status, this says nothing of the table or view that was to be asked for.
        const condition = error.status < 500 ? 'invalid_authorization_specification' : 'io_error'
        throw new SqlError(condition, `could not get a token: ${error.message}`)
      },
    )
    const { access_token: value, expires_in: seconds } = this.parse(TOKEN, text)
    return { value, renewAt: seconds ? asked + seconds * 1000 * TOKEN_LIFE_SHARE : Number.POSITIVE_INFINITY }
  }

  private exchange(url: string, init: RequestInit, isRepeatable: boolean): Promise<string> {
    const leastPauseMs = (error: unknown): number => (error as CatalogError).retryAfterMs ?? 0
    const isTransient = (error: unknown): boolean =>
      error instanceof CatalogError &&
      leastPauseMs(error) <= (this.settings.timeoutMs ?? DEFAULT_TIMEOUT_MS) &&
      (error.status === TOO_MANY_REQUESTS || (isRepeatable && isUncertain(error)))
    const policy = { attempts: ATTEMPTS, isTransient, leastPauseMs, signal: this.closed.signal }
    return retrying(policy, () => this.attempt(url, init))
  }

  private async attempt(url: string, init: RequestInit): Promise<string> {
    const { headers, timeoutMs = DEFAULT_TIMEOUT_MS } = this.settings
    const stop = new AbortController()
    const abort = (): void => stop.abort(new Error(`no reply within ${timeoutMs} ms`))
    const timer = setTimeout(abort, timeoutMs)
    this.closed.signal.throwIfAborted()
    this.closed.signal.addEventListener('abort', abort)
    try {
      const options = { ...init, headers: { ...init.headers, ...headers }, signal: stop.signal }
      const reply = await fetch(url, { ...options, redirect: 'manual' })
      const text = await reply.text()
      if (reply.ok) return text
      throw this.refusal(reply, text)
    } catch (error) {
      if (error instanceof CatalogError) throw error
      const { message, code } = ((error as Error).cause ?? error) as NodeJS.ErrnoException
      throw new CatalogError('io_error', `could not reach catalog "${this.name}": ${message || code}`)
    } finally {
      clearTimeout(timer)
      this.closed.signal.removeEventListener('abort', abort)
    }
  }

  private refusal(reply: Response, text: string): CatalogError {
    const { status } = reply
    const { message, type = '' } = ERROR.safeParse(jsonOrNothing(text)).data ?? {}
    const condition = BY_TYPE[type] ?? BY_STATUS[status] ?? 'io_error'
    return new CatalogError(
      condition,
      `catalog "${this.name}" answered ${status}${message ? `: ${message}` : ''}`,
      status,
      retryAfterMsOf(reply),
    )
  }
}

function jsonOrNothing(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}
