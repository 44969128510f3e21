import { mapConcurrently } from '../../storage/index.js'
import { MILLIS_PER_DAY } from '../../table/index.js'
import { commitToNewest, type StoredTable } from '../write/commit.js'
import { orphanRemovalCommit } from '../write/orphan-removal.js'
import { pathVersionOf } from '../write/path-table.js'
import type { TableState } from '../write/snapshot.js'
import { baseName, unneeded } from './reachable.js'
import { checkFolderIsOwn, isMetadataFile } from './shared-folder.js'

export type OrphanSearch = Readonly<{ retentionMs?: number; olderThanMs?: number; isDryRun?: boolean }>

/** The files of a transaction that is still open look just like orphans. */
const DEFAULT_RETENTION_MS = 3 * MILLIS_PER_DAY

/** As in Hadoop and Spark. A partition's folder, such as `_source=web`, is not hidden. */
const isHidden = (path: string): boolean => /(^|\/)[._](?![^/]*=[^/]*\/)/.test(path)

/** Returns the locations of the files under the table's folder that nothing points to. */
export async function removeOrphanFiles(table: StoredTable, search: OrphanSearch): Promise<string[]> {
  const { storage, root } = table
  const cutoffMs = search.olderThanMs ?? Date.now() - (search.retentionMs ?? DEFAULT_RETENTION_MS)
  const files = await storage.walk(root)
  const candidates = files.filter(
    ({ location, modifiedMs }) =>
      modifiedMs < cutoffMs &&
      !isHidden(location.slice(root.length)) &&
      !baseName(location).startsWith('version-hint.'),
  )
  let orphans: string[] = []
  // After the walk, so that every file that has been committed by now is known.
  await commitToNewest(table, async (newest) => {
    await checkFolderIsOwn(newest, files)
    const isUnneeded = await unneeded(newest)
    orphans = candidates
      .filter(({ location, modifiedMs }) =>
        isMetadataFile(location) ? isSuperseded(newest, location, modifiedMs) : isUnneeded(location),
      )
      .map(({ location }) => location)
    const mayBeUncommitted = !search.isDryRun && !orphans.every(isMetadataFile)
    return mayBeUncommitted ? orphanRemovalCommit(newest.metadata, cutoffMs) : undefined
  })
  if (!search.isDryRun) await mapConcurrently(orphans, (location) => storage.remove(location))
  return orphans.sort()
}

/** A version stays for a day, since a writer that is still on its way to it must find the name taken. */
function isSuperseded({ metadata }: TableState, location: string, modifiedMs: number): boolean {
  const oldestLogged = pathVersionOf(metadata['metadata-log']?.[0]?.['metadata-file'] ?? '') ?? 0
  return (pathVersionOf(location) ?? oldestLogged) < oldestLogged && modifiedMs < Date.now() - MILLIS_PER_DAY
}
