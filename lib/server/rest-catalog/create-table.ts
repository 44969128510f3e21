import { randomUUID } from 'node:crypto'
import { z } from 'zod'
import type { ReservedFolder } from '../../lake/catalog/index.js'
import {
  applyUpdates,
  FIRST_PARTITION_FIELD_ID,
  type IcebergType,
  idsIn,
  LAST_ADDED,
  type TableMetadata,
  type Update,
  withFreshIds,
} from '../../lake/iceberg/index.js'
import { locationUri } from '../../lake/storage/index.js'
import type { TableName } from '../../lake/table/index.js'
import { readJson } from './body.js'
import { type CatalogHandler, type CatalogRequest, transact } from './call.js'
import { badRequest } from './errors.js'
import { outsideTables } from './locations.js'
import { PROPERTIES, SCHEMA, SORT_ORDER, SPEC } from './models.js'
import { freeName } from './names.js'
import { dropWithin } from './relations.js'
import { committedTable } from './tables.js'
import { checkUpdates } from './updates.js'

const CREATION = z.object({
  name: z.string(),
  location: z.string().nullish(),
  schema: SCHEMA,
  'partition-spec': SPEC.nullish(),
  'write-order': SORT_ORDER.nullish(),
  'stage-create': z.boolean().nullish(),
  properties: PROPERTIES.nullish(),
})

type Struct = Extract<IcebergType, { type: 'struct' }>

/** The ids in a request only tie its parts together. The table gives out its own. */
function updatesFor(creation: z.infer<typeof CREATION>): Update[] {
  const { 'format-version': version = '2', ...properties } = creation.properties ?? {}
  const given: Struct = { type: 'struct', fields: creation.schema.fields }
  let lastId = 0
  const { fields } = withFreshIds(given, () => ++lastId)
  const [givenIds, freshIds] = [idsIn(given), idsIn({ type: 'struct', fields })]
  const freshId = (id: unknown): number => {
    const position = givenIds.indexOf(id as number)
    if (position >= 0 && position === givenIds.lastIndexOf(id as number)) return freshIds[position] as number
    throw badRequest(`The schema does not have exactly one field with id ${id}`)
  }
  const renumbered = <Term extends { 'source-id'?: number }>(terms: readonly Term[] = []): Term[] =>
    terms.map((term) => ({ ...term, 'source-id': freshId(term['source-id']) }))
  const identifiers = [creation.schema['identifier-field-ids'] ?? []].flat().map(freshId)
  const partitionFields = renumbered(creation['partition-spec']?.fields).map((field, i) => ({
    ...field,
    'field-id': FIRST_PARTITION_FIELD_ID + i,
  }))
  return [
    { action: 'upgrade-format-version', 'format-version': Number(version) },
    {
      action: 'add-schema',
      schema: {
        'schema-id': 0,
        fields: [...fields],
        ...(identifiers.length > 0 && { 'identifier-field-ids': identifiers }),
      },
    },
    { action: 'add-spec', spec: { 'spec-id': 0, fields: partitionFields } },
    { action: 'add-sort-order', 'sort-order': { 'order-id': 0, fields: renumbered(creation['write-order']?.fields) } },
    { action: 'set-default-sort-order', 'sort-order-id': LAST_ADDED },
    { action: 'set-properties', updates: properties },
  ]
}

/** Completes the updates that create a table in a folder, which is released if they are refused. */
async function checkedAt(
  call: CatalogRequest,
  folder: ReservedFolder,
  given: readonly Update[],
): Promise<{ updates: Update[]; metadata: TableMetadata }> {
  const updates: Update[] = [...given, { action: 'set-location', location: locationUri(folder.root) }]
  if (!given.some(({ action }) => action === 'assign-uuid')) updates.push({ action: 'assign-uuid', uuid: randomUUID() })
  try {
    const metadata = applyUpdates(undefined, updates, Date.now())
    await checkUpdates(call, undefined, { ...folder, metadata }, updates)
    return { updates, metadata }
  } catch (error) {
    await folder.release()
    throw error
  }
}

/** `prepare` is called once the role is known to have the right to create the table. One that it `replaces` keeps its files. */
export async function placeTable(
  call: CatalogRequest,
  name: TableName,
  prepare: () => Promise<Readonly<{ folder: ReservedFolder; updates: readonly Update[] }>>,
  replaces = false,
): Promise<object> {
  let id = ''
  await transact(call, async (transaction) => {
    if (replaces) await dropWithin(transaction, name, true)
    await transaction.inPlaceOf({ kind: 'create', of: 'table', name }, async () => {
      const { folder, updates } = await prepare()
      await transaction.catalog.apply({ kind: 'place-table', table: name, folder, updates })
      id = (await transaction.catalog.open(name)).definition.id ?? id
    })
  })
  return committedTable(call, name, id)
}

export const createTable: CatalogHandler = async (call) => {
  const { folders, namespace, role } = call
  const creation = await readJson(call.request, CREATION)
  const name = freeName(call, { namespace, name: creation.name }, 'Table')
  const wanted = creation.location ? await outsideTables(call, creation.location) : undefined
  const given = updatesFor(creation)
  const prepare = async (): Promise<{ folder: ReservedFolder; updates: Update[]; metadata: TableMetadata }> => {
    const folder = await folders.reserve(name, wanted)
    return { folder, ...(await checkedAt(call, folder, given)) }
  }
  if (!creation['stage-create']) return placeTable(call, name, prepare)
  await transact(call, (transaction) => transaction.dryRun({ kind: 'create', of: 'table', name }))
  const { folder, metadata } = await prepare()
  await folders.markStaged(role.id, folder)
  return { metadata }
}

/** The commit that ends a staged creation. A client may also skip the staging. */
export async function createStaged(call: CatalogRequest, given: readonly Update[]): Promise<object> {
  const { folders, role } = call
  const name = freeName(call, call, 'Table')
  const location = given.findLast((update) => update.action === 'set-location')?.location
  const wanted = location === undefined ? undefined : await outsideTables(call, location)
  return placeTable(call, name, async () => {
    const folder = (wanted && (await folders.takeStaged(role.id, wanted))) || (await folders.reserve(name, wanted))
    return { folder, ...(await checkedAt(call, folder, given)) }
  })
}
