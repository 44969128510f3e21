import { randomUUID } from 'node:crypto'
import { isDeepStrictEqual } from 'node:util'
import { z } from 'zod'
import { LAST_ADDED, metadataJson } from '../../lake/iceberg/index.js'
import { VIEWS, type ViewEntry } from '../../lake/metastore/index.js'
import { rightsOnView } from '../../lake/privileges/index.js'
import { locationUri, normalizeLocation } from '../../lake/storage/index.js'
import { isSameTable, type TableName } from '../../lake/table/index.js'
import { translatedViews } from '../../postgres/embedded/index.js'
import type { InternalTransaction } from '../../session/connection/index.js'
import { persistIcebergView } from '../../session/ddl/index.js'
import { parseJson, readJson } from './body.js'
import { type CatalogHandler, type CatalogRequest, transact } from './call.js'
import { badRequest, forbidden, RestError } from './errors.js'
import { outsideTables } from './locations.js'
import { PROPERTIES, SCHEMA } from './models.js'
import { dotted, freeName } from './names.js'
import { readRegistration, unreadable } from './register.js'
import { applyViewUpdates, emptyView, VIEW, VIEW_UPDATE, VIEW_VERSION, type ViewJson } from './view-metadata.js'
import { describeView, findView, viewLocation } from './views.js'

const CREATION = z.object({
  name: z.string(),
  location: z.string().nullish(),
  schema: SCHEMA,
  'view-version': VIEW_VERSION,
  properties: PROPERTIES.nullish(),
})

const COMMIT = z.object({
  requirements: z.array(z.object({ type: z.literal('assert-view-uuid'), uuid: z.string() })).nullish(),
  updates: z.array(VIEW_UPDATE),
})

type Stored = Readonly<{ 'metadata-location': string; metadata: ViewJson }>

async function checkView(call: CatalogRequest, { location, properties }: ViewJson): Promise<void> {
  for (const given of [location, properties['write.metadata.path'] ?? location]) await outsideTables(call, given)
  if (properties.comment?.includes('\0')) throw badRequest('A comment cannot contain the character U+0000')
}

/** Whatever its location, the file goes where it cannot be taken for a schema or a table. */
const withNewFile = (call: CatalogRequest, metadata: ViewJson): Stored => ({
  'metadata-location': `${viewLocation(call, metadata['view-uuid'])}/metadata/${randomUUID()}.metadata.json`,
  metadata,
})

/** The metastore decides what a view is. The file is a copy, for those who would register it elsewhere. */
async function store(
  call: CatalogRequest,
  transaction: InternalTransaction,
  name: TableName,
  view: Stored,
  earlier?: ViewEntry,
): Promise<void> {
  const [location, metadata] = [view['metadata-location'], metadataJson(view.metadata)]
  const entry = {
    options: earlier?.options,
    comment: view.metadata.properties.comment,
    iceberg: { location, metadata },
  }
  await persistIcebergView(transaction.catalog, name, entry)
  if (!call.role.superuser) await checkQuery(transaction, name)
  await call.folders.storage.create(normalizeLocation(location), Buffer.from(metadata))
}

/** PostgreSQL asks for USAGE on the schemas that a view reads only when the view is made. */
async function checkQuery(transaction: InternalTransaction, name: TableName): Promise<void> {
  const view = translatedViews(await transaction.catalog.list()).views?.find((one) => isSameTable(one, name))
  if (!view) return
  await transaction.setSearchPath(view.defaultSchema ?? 'pg_catalog')
  await transaction.dryRun({ kind: 'create-view-as', name: { ...name, name: randomUUID() }, query: view.sql })
}

async function create(call: CatalogRequest, name: TableName, view: Stored): Promise<Stored> {
  await checkView(call, view.metadata)
  await transact(call, (transaction) =>
    transaction.inPlaceOf({ kind: 'create', of: 'view', name }, () => store(call, transaction, name, view)),
  )
  return view
}

export const createView: CatalogHandler = async (call) => {
  const creation = await readJson(call.request, CREATION)
  const name = freeName(call, { namespace: call.namespace, name: creation.name }, 'View')
  const uuid = randomUUID()
  const metadata = applyViewUpdates(emptyView(uuid, creation.location ?? viewLocation(call, uuid)), [
    { action: 'add-schema', schema: creation.schema },
    { action: 'add-view-version', 'view-version': { ...creation['view-version'], 'schema-id': LAST_ADDED } },
    { action: 'set-current-view-version', 'view-version-id': LAST_ADDED },
    { action: 'set-properties', updates: creation.properties ?? {} },
  ])
  return create(call, name, withNewFile(call, metadata))
}

export const registerView: CatalogHandler = async (call) => {
  const { location, ...registration } = await readRegistration(call)
  const name = freeName(call, { namespace: call.namespace, name: registration.name }, 'View')
  const bytes = await call.folders.storage.read(await outsideTables(call, location)).catch(unreadable)
  const metadata = applyViewUpdates(parseJson(bytes.toString(), VIEW), [])
  return create(call, name, { 'metadata-location': locationUri(location), metadata })
}

export const replaceView: CatalogHandler = async (call) => {
  const { requirements, updates } = await readJson(call.request, COMMIT)
  const found = findView(call, call)
  const { name, entry } = found
  if (!rightsOnView(call.inventory.listing, call.role.name, name).owns) {
    throw forbidden(`Permission denied: only the owner may change view ${dotted(name)}`)
  }
  const { metadata: base } = await describeView(call, found)
  if (requirements?.some(({ uuid }) => uuid.toLowerCase() !== base['view-uuid'].toLowerCase())) {
    throw new RestError('CommitFailed', 'Requirement failed: view UUID does not match')
  }
  const view = withNewFile(call, applyViewUpdates(base, updates))
  await checkView(call, view.metadata)
  await transact(call, async (transaction) => {
    if (!isDeepStrictEqual(VIEWS.get(await transaction.catalog.list(), name), entry)) {
      throw new RestError('CommitFailed', `Cannot commit: view ${dotted(name)} has changed`)
    }
    await store(call, transaction, name, view, entry)
  })
  return view
}
