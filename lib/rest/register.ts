import { z } from 'zod'
import { toSqlError } from '../errors/index.js'
import {
  commitMetadata,
  currentMetadataFile,
  numberOf,
  propertiesOf,
  readMetadata,
  type TableMetadata,
  type Update,
} from '../iceberg/index.js'
import { readJson } from './body.js'
import type { Call, Handler } from './call.js'
import { placeTable } from './create-table.js'
import { badRequest, forbidden, RestError } from './errors.js'
import { inWarehouse, outsideTables } from './locations.js'
import { freeName } from './names.js'
import { checkUpdates } from './updates.js'

const REGISTRATION = z.object({ name: z.string(), 'metadata-location': z.string(), overwrite: z.boolean().nullish() })

/** Nobody's grants cover the files of something that has been dropped, so they are for superusers alone. */
export async function readRegistration(call: Call): Promise<Readonly<{ name: string; location: string }>> {
  const { name, 'metadata-location': given, overwrite } = await readJson(call.request, REGISTRATION)
  if (!call.role.superuser) throw forbidden('Only a superuser may register a table or a view')
  if (overwrite) throw new RestError('UnsupportedOperation', 'Registering with overwrite is not supported')
  return { name, location: await inWarehouse(call, given) }
}

export function unreadable(error: unknown): never {
  throw badRequest(`Cannot register: ${toSqlError(error).message}`)
}

/** The updates that name each location in the metadata. */
function asUpdates(metadata: TableMetadata): Update[] {
  const statistics = [metadata.statistics ?? [], metadata['partition-statistics'] ?? []].flat()
  return [
    { action: 'set-location', location: metadata.location },
    { action: 'set-properties', updates: propertiesOf(metadata) },
    ...(metadata.snapshots ?? []).map((snapshot): Update => ({ action: 'add-snapshot', snapshot })),
    ...statistics.map((file) => ({ action: 'set-statistics', statistics: file }) as Update),
  ]
}

/** Every other Iceberg table in the warehouse is served already, so this is for one that was dropped without a purge. */
export const registerTable: Handler = async (call) => {
  const { folders, namespace, inventory } = call
  const { storage } = folders
  const { location, ...registration } = await readRegistration(call)
  const name = freeName(call, { namespace, name: registration.name }, 'Table')
  const root = await outsideTables(call, location.replace(/\/metadata\/[^/]+$/, ''))
  if (!inventory.places.some((place) => place.location === root)) {
    throw badRequest(`Cannot register: ${location} is not in the metadata folder of a dropped table`)
  }
  const version = (await storage.stat(location))?.version ?? ''
  const metadata = await readMetadata(storage, { location, version }).catch(unreadable)
  await checkUpdates(call, undefined, { storage, root, metadata }, asUpdates(metadata))
  return placeTable(call, name, async () => {
    await makeCurrent(call, root, location, metadata)
    return { site: { ...folders.siteAt(root), dropped: metadata, release: async () => {} }, updates: [] }
  })
}

/** A table is at its file with the highest number, so an earlier one is copied to the next. */
async function makeCurrent({ folders }: Call, root: string, location: string, metadata: TableMetadata): Promise<void> {
  const { storage } = folders
  const names = (await storage.list(`${root}/metadata`))?.map(({ name }) => name) ?? []
  const file = await currentMetadataFile(storage, root, names)
  if (file.location === location) return
  const current = {
    number: numberOf(file.location.slice(`${root}/metadata/`.length)),
    metadata: await readMetadata(storage, file),
  }
  if (current.metadata['table-uuid'] !== metadata['table-uuid'])
    throw forbidden(`Location belongs to another table: ${root}`)
  const next = { ...metadata, 'last-updated-ms': Math.max(Date.now(), current.metadata['last-updated-ms']) }
  if (!(await commitMetadata(storage, root, current, next)))
    throw new RestError('CommitFailed', `The table in ${root} has changed`)
}
