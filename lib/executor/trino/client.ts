// Trino's client protocol: a POST starts a query, and each reply names the place of the next.
import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'
import { SqlError } from '../../common/errors/index.js'
import { errorOf, Unavailable } from './errors.js'
import type { TrinoCell } from './outputs.js'

export type TrinoCredentials = Readonly<{ password: string } | { token: string }>

export type TrinoConnection = Readonly<{ url: string; catalog: string; user: string; credentials?: TrinoCredentials }>

type Watcher = Readonly<{ signal: AbortSignal; onProgress?(fraction: number): void }>

/** Never empty. Numbers are those of JSON.parse, so a statement must cast its bigints to text. */
export type TrinoPage = readonly (readonly TrinoCell[])[]

const REPLY = z.object({
  id: z.string(),
  nextUri: z.url().nullish(),
  data: z.custom<TrinoPage>((rows) => Array.isArray(rows) && rows.every(Array.isArray)).nullish(),
  stats: z.object({ state: z.string(), progressPercentage: z.unknown().optional() }),
  error: z.object({ message: z.string().nullish(), errorName: z.string(), errorType: z.string() }).nullish(),
})

type TrinoReply = z.infer<typeof REPLY>

/** A failure that may pass. `pause` is how long the server asked us to wait, in milliseconds. */
type Setback = Readonly<{ reason: string; pause?: number }>

const RETRIED = [429, 502, 503, 504]
/** How long one request is tried for. Starting a query has less time, since nothing is lost by giving up. */
const PATIENCE_MS = { POST: 5000, GET: 30_000 }
const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [50, 1000]
const SIGNAL_MS = 5000
/** Well within `query.client.timeout`, after which Trino gives up a query that it has not heard about. */
const HEARTBEAT_MS = 10_000

export class TrinoClient {
  readonly #url: string
  readonly #headers: Record<string, string>

  constructor(
    { url, catalog, user, credentials }: TrinoConnection,
    private readonly heartbeatMs = HEARTBEAT_MS,
  ) {
    this.#url = url.replace(/\/+$/, '')
    this.#headers = {
      'X-Trino-User': user,
      'X-Trino-Catalog': catalog,
      'X-Trino-Source': 'lakewire',
      'X-Trino-Time-Zone': 'UTC',
      ...(credentials && { Authorization: authorization(user, credentials) }),
    }
  }

  /** Stays one reply ahead of its reader, and no more. However it ends, the query does not go on in Trino. */
  async *run(sql: string, { signal, onProgress }: Watcher): AsyncGenerator<TrinoPage, void, undefined> {
    signal.throwIfAborted()
    const stop = new AbortController()
    let running: string | undefined
    const cancel = (): void => {
      stop.abort(signal.reason)
      if (running) this.#tell('DELETE', running)
      running = undefined
    }
    const heartbeat = setInterval(() => running && this.#tell('HEAD', running), this.heartbeatMs).unref()
    // The reader may be waiting for its own client, and so not come back here.
    signal.addEventListener('abort', cancel)
    try {
      for (
        let coming: Promise<TrinoReply> | undefined = this.#ask('POST', `${this.#url}/v1/statement`, stop.signal, sql);
        coming;
      ) {
        const { id, nextUri, data, stats, error }: TrinoReply = await coming
        running = nextUri ? this.#onOurHost(nextUri) : undefined
        signal.throwIfAborted()
        if (error) throw errorOf(error, id)
        if (stats.state === 'FAILED') throw new SqlError('system_error', `query ${id} failed in Trino`)
        if (typeof stats.progressPercentage === 'number') onProgress?.(stats.progressPercentage / 100)
        coming = running ? this.#ask('GET', running, stop.signal) : undefined
        // Its failure is raised when its turn comes.
        coming?.catch(() => {})
        if (data?.length) yield data
      }
    } finally {
      clearInterval(heartbeat)
      signal.removeEventListener('abort', cancel)
      cancel()
    }
  }

  /** Credentials go to the configured host alone, whatever name the coordinator has for itself, or path behind a proxy. */
  #onOurHost(uri: string): string {
    const { pathname, search } = new URL(uri)
    const start = pathname.lastIndexOf('/v1/statement/')
    return start < 0
      ? `${new URL(this.#url).origin}${pathname}${search}`
      : `${this.#url}${pathname.slice(start)}${search}`
  }

  /** Ends a query, or keeps it alive. If either is lost, Trino gives the query up when nobody asks for its rows. */
  #tell(method: 'DELETE' | 'HEAD', uri: string): void {
    fetch(uri, { method, headers: this.#headers, redirect: 'manual', signal: AbortSignal.timeout(SIGNAL_MS) })
      .then((response) => response.arrayBuffer())
      .catch(() => {})
  }

  /** Both are safe to repeat: Trino runs no query before its first GET, and serves the last reply again. */
  async #ask(method: 'POST' | 'GET', uri: string, signal: AbortSignal, body?: string): Promise<TrinoReply> {
    const deadline = Date.now() + PATIENCE_MS[method]
    for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      const outcome = await this.#attempt(uri, { method, body }, signal, deadline)
      if ('id' in outcome) return outcome
      const wait = Math.max(outcome.pause ?? 0, pause)
      if (Date.now() + wait >= deadline) throw new Unavailable('io_error', `could not reach Trino: ${outcome.reason}`)
      await sleep(wait, undefined, { signal }).catch(() => signal.throwIfAborted())
    }
  }

  async #attempt(
    uri: string,
    request: RequestInit,
    signal: AbortSignal,
    deadline: number,
  ): Promise<TrinoReply | Setback> {
    const late = new AbortController()
    const timer = setTimeout(() => late.abort(new Error('no answer in time')), deadline - Date.now())
    try {
      const options = { ...request, headers: this.#headers, signal: AbortSignal.any([signal, late.signal]) }
      const response = await fetch(uri, { ...options, redirect: 'manual' })
      return outcomeOf(response, await response.text())
    } catch (error) {
      signal.throwIfAborted()
      if (error instanceof SqlError) throw error
      const { code, message } = ((error as Error).cause ?? error) as NodeJS.ErrnoException
      const isAbsent = request.method === 'POST' && (code === 'ECONNREFUSED' || code === 'ENOTFOUND')
      return { reason: code ?? message, pause: isAbsent ? Infinity : undefined }
    } finally {
      clearTimeout(timer)
    }
  }
}

function authorization(user: string, credentials: TrinoCredentials): string {
  if ('token' in credentials) return `Bearer ${credentials.token}`
  return `Basic ${Buffer.from(`${user}:${credentials.password}`).toString('base64')}`
}

function outcomeOf({ status, headers }: Response, text: string): TrinoReply | Setback {
  if (RETRIED.includes(status)) return { reason: `HTTP status ${status}`, pause: pauseOf(headers.get('retry-after')) }
  if (status === 401 || status === 403) {
    throw new Unavailable('system_error', `Trino refused the gateway's credentials with HTTP status ${status}`, {
      hint: 'Check engines.trino in the configuration.',
    })
  }
  if (status !== 200) throw new Unavailable('io_error', `Trino answered with HTTP status ${status}`)
  // A proxy under load sends these.
  if (text.trim() === '') return { reason: 'an empty answer' }
  try {
    return REPLY.parse(JSON.parse(text))
  } catch (cause) {
    throw new Unavailable('io_error', "Trino's answer does not follow its protocol", { cause })
  }
}

/** Retry-After holds seconds or a date. */
function pauseOf(header: string | null): number | undefined {
  const pause = /^\d+$/.test(header ?? '') ? Number(header) * 1000 : Date.parse(header ?? '') - Date.now()
  return Number.isNaN(pause) ? undefined : pause
}
