import type { Identifier, TableWithFile } from '../../lake/catalog/index.js'
import { refsOf } from '../../lake/iceberg/index.js'
import { rightsOnTable, type TableRights } from '../../lake/privileges/index.js'
import { locationUri } from '../../lake/storage/index.js'
import { isSameTable, type TableName } from '../../lake/table/index.js'
import type { CatalogHandler, CatalogRequest } from './call.js'
import { badRequest, forbidden, RestError, toRestError } from './errors.js'
import { dotted, hasSchema, nameOf, schemaOf } from './names.js'
import { identifierPage } from './paging.js'

export type ReadableTable = Readonly<{ name: TableName; id: string; rights: TableRights }>

export function findTable(call: CatalogRequest, identifier: Identifier): TableName {
  const name = nameOf(identifier)
  const isThere =
    hasSchema(call, identifier.namespace) && call.inventory.icebergTables.some((one) => isSameTable(one, name))
  if (isThere) return name
  throw new RestError('NoSuchTable', `Table does not exist: ${dotted(name)}`)
}

/** Metadata leads to the files, which have every row and column, and holds some of their values itself. */
export function readableTable(call: CatalogRequest, identifier: Identifier): ReadableTable {
  const name = findTable(call, identifier)
  const { listing } = call.inventory
  const id = listing.tables.find((one) => isSameTable(one, name))?.id
  if (id === undefined) {
    const reason = call.role.superuser && listing.unreadable.find((one) => isSameTable(one, name))?.error.message
    throw new RestError('ServiceFailure', reason || `Table cannot be read: ${dotted(name)}`)
  }
  const rights = rightsOnTable(listing, call.role.name, name)
  if (!rights.privileges.includes('SELECT')) {
    throw forbidden(`Permission denied for table ${dotted(name)}: it takes SELECT on the whole table`)
  }
  if (rights.underRowSecurity)
    throw forbidden(`Permission denied for table ${dotted(name)}: row-level security applies`)
  return { name, id, rights }
}

const tableReply = ({ file, metadata }: TableWithFile): object => ({
  'metadata-location': locationUri(file.location),
  metadata,
})

/** A client removes the files of a commit that is refused, so what fails after one has landed must not look like that. */
export function committedTable({ folders }: CatalogRequest, name: TableName, id: string): Promise<object> {
  return folders.newest(name, id).then(tableReply, (error) => {
    const message = `The commit has landed, but the table could not be read back: ${toRestError(error).message}`
    throw new RestError('CommitStateUnknown', message)
  })
}

export const listTables: CatalogHandler = async (call) => {
  const schema = schemaOf(call, call.namespace)
  const names = call.inventory.icebergTables.flatMap((table) => (table.schema === schema ? table.name : []))
  return identifierPage(call.namespace, names, call.query)
}

export const tableExists: CatalogHandler = async (call) => void findTable(call, call)

export const loadTable: CatalogHandler = async (call) => {
  const { name, id } = readableTable(call, call)
  const wanted = call.query.get('snapshots')?.toLowerCase() ?? 'all'
  if (wanted !== 'all' && wanted !== 'refs') throw badRequest('snapshots must be all or refs')
  const table = await call.folders.newest(name, id)
  if (wanted === 'all') return tableReply(table)
  const ids = new Set([...refsOf(table.metadata).values()].map((ref) => ref['snapshot-id']))
  const snapshots = table.metadata.snapshots?.filter((snapshot) => ids.has(snapshot['snapshot-id']))
  return tableReply({ ...table, metadata: { ...table.metadata, snapshots } })
}
