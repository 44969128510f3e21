import { isDeepStrictEqual } from 'node:util'
import { mapConcurrently } from '../../storage/index.js'
import {
  bindPredicate,
  boundsOfValue,
  type Field,
  type Filter,
  KEEP_ALL,
  mightMatch,
  OWN_PREFIX,
} from '../../table/index.js'
import { isUnpartitioned, type LiveFile, partitionKey } from '../live-entries.js'
import { isData, manifestsOf } from '../live-files.js'
import { CONTENT } from '../manifest.js'
import { currentSchema, currentSnapshot, propertiesOf, type TableMetadata } from '../metadata.js'
import { columnBounds, projectFilter } from '../pruning.js'
import { columnsOf } from './alterations.js'
import type { Write } from './changes.js'
import { referencedBy } from './file-change.js'
import { filesIn } from './kept-manifests.js'
import { checkFilesWereSpared, ORPHANS_REMOVED } from './orphan-removal.js'
import { conflict } from './protocol.js'
import { filesOf, type TableState } from './snapshot.js'

// Conflicts are judged by comparing two versions, not by the snapshots between them, which may have been expired or
// rolled back.

/** What a statement relied on in the version of a table that it read. */
export type ReadSet = Readonly<{
  read: TableMetadata
  /** Data files that must still be there, with no further deletes. */
  files: readonly string[] | 'all'
  /** No file may have been added that might hold a row that passes this. */
  filter: Filter<Field> | undefined
  /** When the statement had stored its new files, if it has any. */
  writtenMs?: number
}>

/** `seen` is `read` with the transaction's earlier changes. */
export function readSetOf(write: Write, read: TableMetadata, seen: TableMetadata): ReadSet {
  switch (write.kind) {
    case 'append':
      return { read, files: [], filter: undefined }
    case 'overwrite':
      return { read, files: 'all', filter: KEEP_ALL }
    case 'rewrite':
      return { read, files: write.removed, filter: undefined }
    case 'delta': {
      const filter = write.filter && bindPredicate(write.filter, columnsOf(seen))
      return { read, files: [...write.removed, ...write.deletedFrom], filter }
    }
  }
}

function definingProperties(metadata: TableMetadata): object {
  const { [ORPHANS_REMOVED]: _, ...properties } = propertiesOf(metadata)
  return properties
}

/** Alterations were worked out from one definition of the table, and hold for no other. */
export function checkSameDefinition(origin: TableMetadata, newest: TableMetadata): void {
  const definitionOf = (metadata: TableMetadata): unknown[] => [
    metadata['table-uuid'],
    metadata['format-version'],
    metadata['current-schema-id'],
    metadata['last-column-id'],
    metadata['default-spec-id'],
    metadata['partition-specs'].length,
    metadata['default-sort-order-id'] ?? 0,
    metadata['sort-orders']?.length ?? 1,
    definingProperties(metadata),
  ]
  if (!isDeepStrictEqual(definitionOf(origin), definitionOf(newest))) throw conflict('The table has been altered.')
}

/** Rows survive most alterations, but were not checked against constraints that came after them. */
export function checkSameConstraints(read: TableMetadata, newest: TableMetadata): void {
  const requiredIn = (metadata: TableMetadata): number[] =>
    currentSchema(metadata).fields.flatMap((field) => (field.required ? field.id : []))
  const rulesOf = (metadata: TableMetadata): object =>
    Object.fromEntries(Object.entries(definingProperties(metadata)).filter(([name]) => name.startsWith(OWN_PREFIX)))
  const required = requiredIn(read)
  const isSame =
    read['format-version'] === newest['format-version'] &&
    requiredIn(newest).every((id) => required.includes(id)) &&
    isDeepStrictEqual(rulesOf(read), rulesOf(newest))
  if (!isSame) throw conflict('The table has been altered.')
}

export async function currentFiles(table: TableState, signal?: AbortSignal): Promise<LiveFile[]> {
  const snapshot = currentSnapshot(table.metadata)
  const files = filesOf(table)
  const manifests = snapshot ? await manifestsOf(files, snapshot) : []
  return (await mapConcurrently(manifests.toReversed(), (manifest) => filesIn(files, manifest), signal)).flat()
}

const identityOf = ({ file }: LiveFile): string => `${file.file_path}\0${file.content_offset ?? ''}`

export async function checkReadSet(newest: TableState, { read, files, filter, writtenMs }: ReadSet): Promise<void> {
  if (writtenMs !== undefined) checkFilesWereSpared(read, newest.metadata, writtenMs)
  if (files.length === 0 && !filter) return
  if (currentSnapshot(read)?.['snapshot-id'] === currentSnapshot(newest.metadata)?.['snapshot-id']) return
  const before = await currentFiles({ ...newest, metadata: read })
  const after = await currentFiles(newest)
  const [had, has] = [new Set(before.map(identityOf)), new Set(after.map(identityOf))]
  const gained = after.filter((live) => !had.has(identityOf(live)))
  const lost = before.filter((live) => !has.has(identityOf(live)))

  const paths = new Set(files === 'all' ? [] : files)
  const relied = before.filter(({ file }) => isData(file) && (files === 'all' || paths.has(file.file_path)))
  const missing = relied.find((live) => !has.has(identityOf(live)))
  if (missing) throw conflict(`File "${missing.file.file_path}" has been removed or rewritten.`)
  // A rollback takes deletes away, which changes a file's rows as much as new ones do.
  const deletes = [...gained, ...lost].filter(({ file }) => !isData(file))
  if (deletes.some(reaches(relied))) throw conflict('Rows have been changed in a file that this transaction changes.')
  if (filter && gained.some((live) => isData(live.file) && mightHold(live, filter))) {
    throw conflict('Rows have been added that this transaction would have had to see.')
  }
}

function reaches(files: readonly LiveFile[]): (deletes: LiveFile) => boolean {
  const paths = new Set(files.map(({ file }) => file.file_path))
  const partitions = new Set(files.map(partitionKey))
  return (deletes) => {
    const referenced = referencedBy(deletes)
    if (referenced !== undefined) return paths.has(referenced)
    if (deletes.file.content === CONTENT.equalityDeletes && isUnpartitioned(deletes)) return files.length > 0
    return partitions.has(partitionKey(deletes))
  }
}

function mightHold(live: LiveFile, filter: Filter<Field>): boolean {
  const { spec, file } = live
  return (
    mightMatch(projectFilter(filter, spec), ({ position }) => boundsOfValue(file.partition[position] ?? null)) &&
    mightMatch(filter, (field) => columnBounds(live, field))
  )
}
