import type { IncomingMessage } from 'node:http'
import type { Logger } from 'pino'
import { SqlError } from '../../common/errors/index.js'
import type { WritableCatalog } from '../../lake/catalog/index.js'
import type { Activity } from '../../monitor/activity/index.js'
import { Tokens } from '../../session/auth/index.js'
import type { InternalSession, Sessions } from '../../session/connection/index.js'
import { forOwnSite, type HttpReply, type Router } from '../http/index.js'
import { asset } from './assets.js'
import { PoolHistory } from './pool-history.js'
import { describeQuery, searchLog } from './query-log.js'
import { cancelQuery, liveQueries, poolStates } from './running.js'
import { SignIn } from './sign-in.js'
import { describeTable, listTables } from './tables.js'

type ConsoleOptions = Readonly<{
  catalog: WritableCatalog
  sessions: Sessions
  activity: Activity
  log: Logger
  hostNames: readonly string[]
  /** Aborted when the gateway stops. */
  signal: AbortSignal
}>
type Method = Parameters<Router['add']>[0]

/** Gives the value of a parameter of the URL, which is empty if there is none. */
type QueryParameter = (name: string) => string

/** By SQLSTATE, or else by its class. */
const STATUSES: Readonly<Record<string, number>> = {
  22: 400,
  28: 401,
  42501: 403,
  42704: 404,
  '42P01': 404,
  53: 503,
  57: 503,
}

/** Serves the page at `/` and its data under `/console/api`. */
export function addConsoleRoutes(router: Router, parts: ConsoleOptions): void {
  const { catalog, sessions, activity, log, hostNames, signal } = parts
  const signIn = new SignIn(sessions, new Tokens(catalog.folders, { seconds: 12 * 3600, shared: false }), log)
  const history = new PoolHistory(activity.admission, signal)

  function open(method: Method, path: string, answer: (request: IncomingMessage) => Promise<unknown>): void {
    const route = forOwnSite(hostNames, (request) => answer(request).then((value) => json(200, value), refusal))
    router.add(method, `/console/api/${path}`, route)
  }

  function signedIn(
    method: Method,
    path: string,
    answer: (session: InternalSession, given: QueryParameter) => Promise<unknown>,
  ): void {
    open(method, path, (request) => {
      const parameters = new URLSearchParams(request.url?.replace(/^[^?]*/, ''))
      return signIn.withSession(request, (session) => answer(session, (name) => parameters.get(name) ?? ''))
    })
  }

  const files = forOwnSite(hostNames, (_, { file = 'console.html' }) => asset(file))
  router.add('GET', '/', files)
  router.add('GET', '/console/:file', files)
  open('GET', 'gateway', async () => ({ authenticates: sessions.authenticator.authenticates }))
  open('POST', 'sign-in', (request) => signIn.signIn(request))
  signedIn('GET', 'running', liveQueries)
  signedIn('POST', 'cancel', (session, given) => cancelQuery(session, given('id')))
  signedIn('GET', 'pools', (session) => poolStates(session, history))
  signedIn('GET', 'log', (session, given) => searchLog(session, given('search'), given('show')))
  signedIn('GET', 'query', (session, given) => describeQuery(session, given('id')))
  signedIn('GET', 'tables', listTables)
  signedIn('GET', 'table', (session, given) => describeTable(session, { schema: given('schema'), name: given('name') }))
}

function json(status: number, value: unknown): HttpReply {
  const headers = { 'content-type': 'application/json', ...(status === 401 && { 'www-authenticate': 'Bearer' }) }
  return { status, headers, body: JSON.stringify(value ?? {}) }
}

function refusal(error: unknown): HttpReply {
  if (!(error instanceof SqlError)) throw error
  return json(STATUSES[error.code] ?? STATUSES[error.code.slice(0, 2)] ?? 500, error.diagnostic)
}
