import type { Identifier } from '../../lake/catalog/index.js'
import { VIEWS, type ViewEntry } from '../../lake/metastore/index.js'
import { rightsOnView } from '../../lake/privileges/index.js'
import { locationUri } from '../../lake/storage/index.js'
import type { TableName } from '../../lake/table/index.js'
import { parseJson } from './body.js'
import type { CatalogHandler, CatalogRequest } from './call.js'
import { forbidden, RestError } from './errors.js'
import { dotted, hasSchema, kindOf, nameOf, schemaOf } from './names.js'
import { identifierPage } from './paging.js'
import { updatesOf, uuidOf } from './sql-views.js'
import { applyViewUpdates, emptyView, VIEW, type ViewJson } from './view-metadata.js'

type FoundView = Readonly<{ name: TableName; entry: ViewEntry }>

export function findView(call: CatalogRequest, identifier: Identifier): FoundView {
  const { listing } = call.inventory
  const name = nameOf(identifier)
  const entry = VIEWS.get(listing, name)
  if (entry && hasSchema(call, identifier.namespace) && kindOf(listing, name) === 'View') return { name, entry }
  throw new RestError('NoSuchView', `View does not exist: ${dotted(name)}`)
}

/** The folder is hidden, so that it is taken for neither a schema nor a table. */
export const viewLocation = ({ folders }: CatalogRequest, uuid: string): string =>
  locationUri(`${folders.location}/_views/${uuid}`)

async function fromSql(call: CatalogRequest, { name, entry }: FoundView): Promise<ViewJson> {
  const uuid = uuidOf(name)
  return applyViewUpdates(emptyView(uuid, viewLocation(call, uuid)), await updatesOf(call, name, entry.sql))
}

/** A view's comment is the one that SQL shows and changes. */
export async function describeView(
  call: CatalogRequest,
  found: FoundView,
): Promise<{ location: string; metadata: ViewJson }> {
  const { iceberg, comment } = found.entry
  const view = iceberg ? parseJson(iceberg.metadata, VIEW) : await fromSql(call, found)
  const { comment: _, ...properties } = view.properties
  return {
    location: iceberg?.location ?? `${view.location}/metadata/current.metadata.json`,
    metadata: { ...view, properties: { ...properties, ...(comment && { comment }) } },
  }
}

export const listViews: CatalogHandler = async (call) => {
  const { listing } = call.inventory
  const schema = schemaOf(call, call.namespace)
  const names = VIEWS.entries(listing).flatMap(([view]) =>
    view.schema === schema && kindOf(listing, view) === 'View' ? view.name : [],
  )
  return identifierPage(call.namespace, names, call.query)
}

export const viewExists: CatalogHandler = async (call) => void findView(call, call)

export const loadView: CatalogHandler = async (call) => {
  const found = findView(call, call)
  if (!rightsOnView(call.inventory.listing, call.role.name, found.name).privileges.includes('SELECT')) {
    throw forbidden(`Permission denied for view ${dotted(found.name)}`)
  }
  const { location, metadata } = await describeView(call, found)
  return { 'metadata-location': location, metadata }
}
