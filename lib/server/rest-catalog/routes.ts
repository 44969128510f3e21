import type { IncomingMessage } from 'node:http'
import type { Logger } from 'pino'
import { metadataJson } from '../../lake/iceberg/index.js'
import { Tokens } from '../../session/auth/index.js'
import type { ServedWarehouse } from '../../session/backend/index.js'
import type { Sessions } from '../../session/connection/index.js'
import { forOwnSite, type HttpReply, type Router } from '../http/index.js'
import type { CatalogHandler } from './call.js'
import { commitTable } from './commit.js'
import { createTable } from './create-table.js'
import { forbidden, RestError, toRestError } from './errors.js'
import { grantToken, identify } from './login.js'
import { SEPARATOR } from './names.js'
import { changeNamespace, createNamespace, dropNamespace, listNamespaces, loadNamespace } from './namespaces.js'
import { registerTable } from './register.js'
import { dropTable, dropView, renameTable, renameView } from './relations.js'
import { listTables, loadTable, tableExists } from './tables.js'
import { createView, registerView, replaceView } from './view-commits.js'
import { listViews, loadView, viewExists } from './views.js'

const BASE = '/iceberg/v1/'

/** By path, as the specification writes it, and then by method. */
const ENDPOINTS: Readonly<Record<string, Readonly<Record<string, CatalogHandler>>>> = {
  namespaces: { GET: listNamespaces, POST: createNamespace },
  'namespaces/{namespace}': { GET: loadNamespace, HEAD: loadNamespace, DELETE: dropNamespace },
  'namespaces/{namespace}/properties': { POST: changeNamespace },
  'namespaces/{namespace}/tables': { GET: listTables, POST: createTable },
  'namespaces/{namespace}/tables/{table}': { GET: loadTable, HEAD: tableExists, POST: commitTable, DELETE: dropTable },
  'namespaces/{namespace}/register': { POST: registerTable },
  'tables/rename': { POST: renameTable },
  'namespaces/{namespace}/views': { GET: listViews, POST: createView },
  'namespaces/{namespace}/views/{view}': { GET: loadView, HEAD: viewExists, POST: replaceView, DELETE: dropView },
  'namespaces/{namespace}/register-view': { POST: registerView },
  'views/rename': { POST: renameView },
}

const isRead = (method: string): boolean => method === 'GET' || method === 'HEAD'

/** Java's client writes a space as a plus, even in a path. */
const decode = (segment: string): string => decodeURIComponent(segment.replaceAll('+', ' '))

function configOf({ readOnly }: ServedWarehouse): object {
  const endpoints = Object.entries(ENDPOINTS).flatMap(([path, handlers]) =>
    Object.keys(handlers).flatMap((method) => (readOnly && !isRead(method) ? [] : `${method} /v1/{prefix}/${path}`)),
  )
  return { defaults: { 'token-exchange-enabled': 'false' }, overrides: {}, endpoints }
}

function handlerFor(method: string, segments: readonly string[]): CatalogHandler {
  const fits = (parts: readonly string[]): boolean =>
    parts.length === segments.length && parts.every((part, i) => part.startsWith('{') || part === segments[i])
  const [, handlers] = Object.entries(ENDPOINTS).find(([path]) => fits(path.split('/'))) ?? []
  const handler = handlers?.[method]
  if (handler) return handler
  throw new RestError(handlers ? 'MethodNotAllowed' : 'NotFound', `No endpoint for ${method} ${segments.join('/')}`)
}

async function answer(
  request: IncomingMessage,
  warehouse: ServedWarehouse,
  sessions: Sessions,
  tokens: Tokens,
): Promise<object | undefined> {
  const { method = '', url = '' } = request
  const [, path = '', search] = /^([^?]*)(.*)$/.exec(url.slice(BASE.length)) ?? []
  const { authenticator } = sessions
  if (authenticator.refusesHttpFrom(request.socket)) {
    throw forbidden('This server accepts only TLS connections, or those of a proxy on its own machine')
  }
  if (method === 'POST' && path === 'oauth/tokens') return grantToken(request, sessions, tokens)
  const role = await identify(request, authenticator, tokens)
  if (method === 'GET' && path === 'config') return configOf(warehouse)
  const segments = path.split('/').map(decode)
  const handler = handlerFor(method, segments)
  if (warehouse.readOnly && !isRead(method)) throw forbidden('The gateway was started read-only')
  const [, levels = '', , name = ''] = segments
  const { folders } = warehouse.catalog
  const [query, namespace] = [new URLSearchParams(search), levels.split(SEPARATOR)]
  return handler({ request, query, namespace, name, role, sessions, folders, inventory: await folders.inventory() })
}

const json = (status: number, body: object): HttpReply => ({
  status,
  headers: { 'content-type': 'application/json', ...(status === 401 && { 'www-authenticate': 'Bearer' }) },
  body: metadataJson(body),
})

/** Serves the warehouse as an Iceberg REST catalog. `hostNames` are those that the gateway goes by. */
export function addCatalogRoutes(
  router: Router,
  hostNames: readonly string[],
  warehouse: ServedWarehouse,
  sessions: Sessions,
  log: Logger,
): void {
  const tokens = new Tokens(warehouse.catalog.folders, { seconds: 3600, shared: !warehouse.readOnly })
  const route = forOwnSite(hostNames, async (request) => {
    try {
      const body = await answer(request, warehouse, sessions, tokens)
      return body && request.method !== 'HEAD' ? json(200, body) : { status: 204, body: '' }
    } catch (err) {
      const { status, body } = toRestError(err)
      if (status === 500) log.error({ err }, 'a request to the catalog failed')
      return json(status, body)
    }
  })
  for (const method of ['GET', 'POST', 'DELETE'] as const) router.add(method, `${BASE}*`, route)
}
