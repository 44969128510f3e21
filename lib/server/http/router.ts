import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Logger } from 'pino'

export type HttpReply = Readonly<{
  status?: number
  headers?: Readonly<Record<string, string>>
  body: string | Uint8Array
}>

/** `parameters` holds what the path's `:name` segments matched. */
export type Route = (
  request: IncomingMessage,
  parameters: Readonly<Record<string, string>>,
) => HttpReply | Promise<HttpReply>

const HEADERS = {
  'content-type': 'text/plain; charset=utf-8',
  'cache-control': 'no-store',
  'x-content-type-options': 'nosniff',
}

/** Gives each HTTP request to the route for its method and path. */
export class Router {
  readonly #routes: Readonly<{ method: string; pattern: RegExp; route: Route }>[] = []
  readonly #unanswered = new Set<ServerResponse>()

  constructor(private readonly log: Logger) {}

  /** A GET route answers HEAD too. A path that ends in `*` stands for all that begin so. */
  add(method: 'GET' | 'POST' | 'DELETE', path: string, route: Route): void {
    const source = path
      .replaceAll('.', '\\.')
      .replace(/:(\w+)/g, '(?<$1>[^/]+)')
      .replace(/\*$/, '.*')
    this.#routes.push({ method, pattern: new RegExp(`^${source}$`), route })
  }

  /** Resolves when the requests that are under way now have been answered, or their connections have closed. */
  async answered(): Promise<void> {
    await Promise.all([...this.#unanswered].map((response) => new Promise((done) => response.once('close', done))))
  }

  async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    this.#unanswered.add(response)
    response.once('close', () => this.#unanswered.delete(response))
    const {
      status = 200,
      headers,
      body,
    } = await this.#answer(request).catch((err): HttpReply => {
      if (err instanceof URIError) return { status: 400, body: 'bad request\n' }
      this.log.error({ err }, 'HTTP request failed')
      return { status: 500, body: 'internal error\n' }
    })
    response.writeHead(status, { ...HEADERS, ...headers }).end(body)
  }

  async #answer(request: IncomingMessage): Promise<HttpReply> {
    const [path = ''] = (request.url ?? '').split('?')
    const candidates = this.#routes.filter(({ pattern }) => pattern.test(path))
    if (candidates.length === 0) return { status: 404, body: 'not found\n' }
    const found = candidates.find(({ method }) => method === (request.method === 'HEAD' ? 'GET' : request.method))
    if (!found) {
      const allow = candidates.map(({ method }) => method).join(', ')
      return { status: 405, headers: { allow }, body: 'method not allowed\n' }
    }
    const matched = Object.entries(found.pattern.exec(path)?.groups ?? {})
    return found.route(request, Object.fromEntries(matched.map(([name, text]) => [name, decodeURIComponent(text)])))
  }
}
