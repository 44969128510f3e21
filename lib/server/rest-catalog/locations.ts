// Engines do what the metadata says, and so does the gateway, with its own rights on storage.
import { lstat } from 'node:fs/promises'
import { isRemote, normalizeLocation } from '../../lake/storage/index.js'
import type { CatalogRequest } from './call.js'
import { forbidden } from './errors.js'

const PATH_PROPERTIES = [
  'write.data.path',
  'write.metadata.path',
  'write.folder-storage.path',
  'write.object-storage.path',
]

const ABSOLUTE = /^(\/|[a-z][a-z\d+.-]*:\/)/i
/** Some readers resolve these, and others do not. */
const AMBIGUOUS = /\/(\.|%2e){1,2}(\/|$)|[\\\0]/i

const isUnder = (folder: string, location: string): boolean => `${location}/`.startsWith(`${folder}/`)

async function passesLink(folder: string, location: string): Promise<boolean> {
  if (isRemote(folder)) return false
  let path = folder
  for (const name of location.slice(folder.length).split('/').slice(1)) {
    path = `${path}/${name}`
    const stats = await lstat(path).catch(() => undefined)
    if (!stats || stats.isSymbolicLink()) return stats !== undefined
  }
  return false
}

/** The location in its normal form, if it is the folder or plainly within it. */
export async function within(folder: string, given: string): Promise<string | undefined> {
  if (!ABSOLUTE.test(given) || AMBIGUOUS.test(given)) return undefined
  const location = normalizeLocation(given)
  return isUnder(folder, location) && !(await passesLink(folder, location)) ? location : undefined
}

export async function inTable(root: string, given: string): Promise<string> {
  const location = await within(root, given)
  if (location) return location
  throw forbidden(`Location is outside the folder of its table: ${given}`)
}

export async function inWarehouse({ folders }: CatalogRequest, given: string): Promise<string> {
  const location = await within(folders.location, given)
  if (!location) throw forbidden(`Location is outside the warehouse: ${given}`)
  // Some file systems pay no heed to case.
  if (isUnder(`${folders.location}/_lakewire`.toLowerCase(), location.toLowerCase())) {
    throw forbidden(`Location is reserved: ${given}`)
  }
  return location
}

/** In the warehouse, and in none of its tables. A hidden table's own folder may be wanted for that table. */
export async function outsideTables(call: CatalogRequest, given: string): Promise<string> {
  const location = await inWarehouse(call, given)
  const isTaken = call.inventory.locations.some(
    (place) => isUnder(place.location, location) && !(place.isHidden && place.location === location),
  )
  if (isTaken) throw forbidden(`Location belongs to another table: ${given}`)
  return location
}

export async function checkPathProperties(root: string, properties: Readonly<Record<string, string>>): Promise<void> {
  for (const path of PATH_PROPERTIES.flatMap((key) => properties[key] ?? [])) await inTable(root, path)
}
