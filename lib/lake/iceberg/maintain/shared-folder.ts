// A file that this table does not need may be needed by another one in the same folder.
import { SqlError } from '../../../common/errors/index.js'
import type { StoredFile } from '../../storage/index.js'
import type { TableMetadata } from '../metadata.js'
import { METADATA_NAME, readMetadata } from '../metadata-file.js'
import { pathVersionOf } from '../write/path-table.js'
import type { TableState } from '../write/snapshot.js'
import { baseName } from './reachable.js'

const OTHER_FORMATS = /\/(_delta_log|\.hoodie)\//

export const isMetadataFile = (location: string): boolean => METADATA_NAME.test(baseName(location))

/** Fails unless every metadata file among the folder's `files` is this version of the table, or an earlier one. */
export async function checkFolderIsOwn(table: TableState, files: readonly StoredFile[]): Promise<void> {
  const { root, metadata } = table
  const locations = files.map(({ location }) => location)
  const nested = locations.find(
    (location) =>
      OTHER_FORMATS.test(location.slice(root.length)) ||
      (isMetadataFile(location) && !location.startsWith(`${root}/metadata/`)),
  )
  if (nested) throw sharedWith('another table', root, nested)
  for (const location of await withoutAncestors(table, locations.filter(isMetadataFile))) {
    const other = await read(table, location)
    if (other['table-uuid'] !== metadata['table-uuid']) throw sharedWith('another table', root, location)
    const isCurrent = (['last-updated-ms', 'current-snapshot-id'] as const).every(
      (key) => (other[key] ?? -1n) === (metadata[key] ?? -1n),
    )
    if (!isCurrent) throw sharedWith('another line of history', root, location)
  }
}

/** A metadata log holds only the latest versions, and the oldest of those has the log before it. */
async function withoutAncestors(table: TableState, locations: readonly string[]): Promise<readonly string[]> {
  const logged = (table.metadata['metadata-log'] ?? []).map((entry) => entry['metadata-file'])
  const names = new Set(logged.map(baseName))
  // Each `vN` can be taken only once, so those before a logged one are ancestors too.
  const lastNumber = Math.max(-1, ...logged.map((location) => pathVersionOf(location) ?? -1))
  const rest = locations.filter(
    (location) => !names.has(baseName(location)) && (pathVersionOf(location) ?? Infinity) > lastNumber,
  )
  const oldest = locations.find((location) => baseName(location) === baseName(logged[0] ?? ''))
  return oldest && rest.length > 1 ? withoutAncestors({ ...table, metadata: await read(table, oldest) }, rest) : rest
}

async function read({ storage }: TableState, location: string): Promise<TableMetadata> {
  return readMetadata(storage, { location, version: (await storage.stat(location))?.version ?? '' })
}

function sharedWith(what: string, root: string, location: string): SqlError {
  return new SqlError('object_not_in_prerequisite_state', `cannot look for orphan files in "${root}"`, {
    detail: `It holds ${what}, which has the file "${location}".`,
    hint: 'If no catalog points to that file, remove it and try again.',
  })
}
