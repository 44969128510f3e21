import { z } from 'zod'
import { toSqlError } from '../../common/errors/index.js'
import {
  currentMetadataFile,
  currentSnapshot,
  filesOf,
  PathTable,
  propertiesOf,
  readMetadata,
  type TableMetadata,
  type Update,
} from '../../lake/iceberg/index.js'
import { isSameTable } from '../../lake/table/index.js'
import { readJson } from './body.js'
import type { CatalogHandler, CatalogRequest } from './call.js'
import { placeTable } from './create-table.js'
import { badRequest, forbidden, RestError } from './errors.js'
import { inWarehouse, outsideTables } from './locations.js'
import { freeName, nameOf } from './names.js'
import { committedTable, readableTable } from './tables.js'
import { checkUpdates } from './updates.js'

const REGISTRATION = z.object({ name: z.string(), 'metadata-location': z.string(), overwrite: z.boolean().nullish() })

/** Nobody's grants cover the files of something that has been dropped, so they are for superusers alone. */
export async function readRegistration(
  call: CatalogRequest,
): Promise<Readonly<{ name: string; location: string; overwrite: boolean }>> {
  const { name, 'metadata-location': given, overwrite } = await readJson(call.request, REGISTRATION)
  if (!call.role.superuser) throw forbidden('Only a superuser may register a table or a view')
  return { name, location: await inWarehouse(call, given), overwrite: overwrite ?? false }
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

/**
 * Every other Iceberg table in the warehouse is served already, so this is for one that was dropped without a purge.
 * With `overwrite` it takes the place of the table that has the name, or is another version of that very table.
 */
export const registerTable: CatalogHandler = async (call) => {
  const { folders, namespace, inventory } = call
  const { location, overwrite, ...registration } = await readRegistration(call)
  const identifier = { namespace, name: registration.name }
  const isTaken = inventory.icebergTables.some((one) => isSameTable(one, nameOf(identifier)))
  const holder = overwrite && isTaken ? readableTable(call, identifier) : undefined
  const name = holder?.name ?? freeName(call, identifier, 'Table')
  const folder = location.replace(/\/metadata\/[^/]+$/, '')
  if (holder && (await folders.newest(name, holder.id)).root === folder) {
    const metadata = await checkedMetadata(call, folder, location)
    await folders.commit(name, holder.id, (newest) => makeCurrent(newest, location, metadata))
    return committedTable(call, name, holder.id)
  }
  const root = await outsideTables(call, folder)
  if (!inventory.locations.some(({ location }) => location === root)) {
    throw badRequest(`Cannot register: ${location} is not in the metadata folder of a dropped table`)
  }
  const metadata = await checkedMetadata(call, root, location)
  const prepare: Parameters<typeof placeTable>[2] = async () => {
    if (!(await makeCurrent(await droppedTable(call, root), location, metadata))) {
      throw new RestError('CommitFailed', `The table in ${root} has changed`)
    }
    return { folder: { ...folders.reservedAt(root), dropped: metadata, release: async () => {} }, updates: [] }
  }
  return placeTable(call, name, prepare, holder !== undefined)
}

async function checkedMetadata(call: CatalogRequest, root: string, location: string): Promise<TableMetadata> {
  const { storage } = call.folders
  const version = (await storage.stat(location))?.version ?? ''
  const table = { storage, root, metadata: await readMetadata(storage, { location, version }).catch(unreadable) }
  await checkUpdates(call, undefined, table, asUpdates(table.metadata))
  // An old metadata file outlives its snapshots.
  const list = currentSnapshot(table.metadata)?.['manifest-list']
  if (list && !(await storage.stat(filesOf(table).locate(list)))) {
    throw badRequest(`Cannot register: the current snapshot of ${location} has expired`)
  }
  return table.metadata
}

async function droppedTable({ folders: { storage } }: CatalogRequest, root: string): Promise<PathTable> {
  const names = (await storage.list(`${root}/metadata`))?.map(({ name }) => name) ?? []
  const file = await currentMetadataFile(storage, root, names)
  return new PathTable({ storage, root, onVersion: () => {} }, file, await readMetadata(storage, file))
}

/** A table is at its file with the highest number, so an earlier one is copied to the next. False if that is taken. */
async function makeCurrent(table: PathTable, location: string, metadata: TableMetadata): Promise<boolean> {
  if (table.metadata['table-uuid'] !== metadata['table-uuid']) {
    throw forbidden(`Location belongs to another table: ${table.root}`)
  }
  return table.file.location === location || table.restore(metadata)
}
