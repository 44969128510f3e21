import type { IncomingMessage } from 'node:http'
import type { Inventory, TableFolders } from '../../lake/catalog/index.js'
import type { Role } from '../../lake/privileges/index.js'
import type { InternalTransaction, Sessions } from '../../session/connection/index.js'

/** One request by one role. `namespace` and `name` are those in its path. */
export type CatalogRequest = Readonly<{
  request: IncomingMessage
  query: URLSearchParams
  namespace: readonly string[]
  name: string
  role: Role
  sessions: Sessions
  folders: TableFolders
  /** As it was when the request came. */
  inventory: Inventory
}>

/** Gives the body of the reply, or nothing for a 204. */
export type CatalogHandler = (call: CatalogRequest) => Promise<object | undefined>

/** One transaction in a session of the role, so that PostgreSQL judges its definitions as it does those of SQL. */
export function transact<Result>(
  { request, role, sessions }: CatalogRequest,
  work: (transaction: InternalTransaction) => Promise<Result>,
): Promise<Result> {
  const client = { address: request.socket.remoteAddress, port: request.socket.remotePort }
  const parameters = new Map(Object.entries({ user: role.name, application_name: 'Iceberg REST catalog' }))
  return sessions.withInternalSession({ role, client, parameters }, new AbortController().signal, (session) =>
    session.transact(`${request.method} ${request.url}`, work),
  )
}
