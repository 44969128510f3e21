import { once } from 'node:events'
import http from 'node:http'
import net from 'node:net'
import type { Logger } from 'pino'
import { Router } from '../http/index.js'
import { formatAddress, listen } from './listen.js'

const MAX_HTTP_CONNECTIONS = 500
const HTTP_TIMEOUTS = { headersTimeout: 10_000, requestTimeout: 30_000 }

/** The gateway's listeners: one for PostgreSQL's clients, and perhaps one for HTTP. */
export class Listeners {
  readonly router: Router
  /** Until this is set, clients are turned away. */
  onClient: ((socket: net.Socket) => void) | undefined
  readonly #closing = new AbortController()
  /** Aborted when the listeners close. */
  readonly signal: AbortSignal = this.#closing.signal
  readonly #clients = net.createServer({ noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 })
  readonly #web = http.createServer(HTTP_TIMEOUTS, (request, response) => this.router.serve(request, response))

  constructor(
    private readonly log: Logger,
    private readonly mayBeRemote: boolean,
  ) {
    this.router = new Router(log)
    this.#web.maxConnections = MAX_HTTP_CONNECTIONS
    this.#clients.on('connection', (socket) => (this.onClient ? this.onClient(socket) : socket.destroy()))
  }

  /** A port of 0 picks a free one for both listeners, unless HTTP is given its own. */
  async open(
    host: string,
    wantedPort: number,
    httpPort = wantedPort === 0 ? 0 : undefined,
  ): Promise<Readonly<{ url: string; port: number; httpUrl?: string }>> {
    const port = await listen(this.#clients, host, wantedPort, this.mayBeRemote)
    const webPort = httpPort === undefined ? undefined : await listen(this.#web, host, httpPort, this.mayBeRemote)
    for (const server of [this.#clients, this.#web]) {
      server.on('error', (err) => this.log.error({ err }, 'could not accept a connection'))
    }
    const httpUrl = webPort === undefined ? undefined : `http://${formatAddress(host, webPort)}/`
    return { url: `postgresql://${formatAddress(host, port)}/lake`, port, httpUrl }
  }

  get servesHttp(): boolean {
    return this.#web.listening
  }

  /** Leaves as much room again for the sockets that are logging in, being refused or bringing a cancel. */
  expectSessions(count: number): void {
    this.#clients.maxConnections = 2 * count + 100
  }

  /** Resolves when the clients' connections have ended too. */
  async close(): Promise<void> {
    this.#closing.abort()
    const open = [this.#clients, this.#web].filter((server) => server.listening)
    const closed = open.map((server) => once(server.close(), 'close'))
    this.#web.closeAllConnections()
    await Promise.all(closed)
  }
}
