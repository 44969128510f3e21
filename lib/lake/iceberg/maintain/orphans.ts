import { SqlError } from '../../../common/errors/index.js'
import { mapConcurrently } from '../../storage/index.js'
import { MILLIS_PER_DAY } from '../../table/index.js'
import type { StoredTable } from '../write/commit.js'
import { pathVersionOf } from '../write/path-table.js'
import { baseName, unneeded } from './reachable.js'

export type OrphanSearch = Readonly<{ retentionMs?: number; olderThanMs?: number; isDryRun?: boolean }>

/** The files of a transaction that is still open look just like orphans. */
const DEFAULT_RETENTION_MS = 3 * MILLIS_PER_DAY

/** Returns the locations of the files under the table's folder that nothing points to. */
export async function removeOrphanFiles(table: StoredTable, search: OrphanSearch): Promise<string[]> {
  const { storage, root } = table
  const cutoffMs = search.olderThanMs ?? Date.now() - (search.retentionMs ?? DEFAULT_RETENTION_MS)
  const files = await storage.walk(root)
  const isMetadata = (location: string): boolean => baseName(location).includes('.metadata.json')
  const nested = files.find(({ location }) => isMetadata(location) && !location.startsWith(`${root}/metadata/`))
  if (nested) {
    throw new SqlError('object_not_in_prerequisite_state', `cannot look for orphan files in "${root}"`, {
      detail: `It holds another table, which has the file "${nested.location}".`,
    })
  }
  // After the walk, so that every file that has been committed by now is known.
  const newest = await table.newest()
  const isUnneeded = await unneeded(newest)
  const oldestLogged = pathVersionOf(newest.metadata['metadata-log']?.[0]?.['metadata-file'] ?? '') ?? 0
  const orphans = files.filter(({ location, modifiedMs }) => {
    if (modifiedMs >= cutoffMs || /^(version-hint\.|_lakewire\.|\..*\.crc$)/.test(baseName(location))) return false
    if (!isMetadata(location)) return isUnneeded(location)
    // A writer that is still on its way to a version must find the name taken.
    return (pathVersionOf(location) ?? oldestLogged) < oldestLogged && modifiedMs < Date.now() - MILLIS_PER_DAY
  })
  const locations = orphans.map(({ location }) => location).sort()
  if (!search.isDryRun) await mapConcurrently(locations, (location) => storage.remove(location))
  return locations
}
