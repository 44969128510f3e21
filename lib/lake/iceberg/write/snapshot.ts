import { randomBytes } from 'node:crypto'
import { mapConcurrently, type Storage } from '../../storage/index.js'
import type { LiveFile } from '../live-entries.js'
import { isData, manifestsOf, type TableFiles } from '../live-files.js'
import { type DataFile, MANIFEST_CONTENT, type ManifestEntry, type ManifestFile } from '../manifest.js'
import { currentSnapshot, type Snapshot, specById, type TableMetadata } from '../metadata.js'
import { relocator } from '../relocation.js'
import type { NewFile } from './changes.js'
import { type FileChange, isAppend, removedBy } from './file-change.js'
import { filesIn, keptManifests } from './kept-manifests.js'
import { addedEntry, type NewSnapshot, writeManifest, writeManifestList } from './manifest.js'
import { MAIN, refsOf, type Update } from './protocol.js'
import { summaryOf } from './summary.js'
import { applyUpdates } from './updates.js'

/** One version of a table, and where its files are. */
export type TableState = Readonly<{ storage: Storage; root: string; metadata: TableMetadata; isRegistered?: boolean }>

export type SnapshotOptions = Readonly<{
  timestampMs: number
  summary?: Readonly<Record<string, string>>
  /** For a snapshot that will not be committed, which is not worth merging manifests for. */
  isPreview?: boolean
  /** Goes before the names of the manifests and their list. */
  namePrefix?: string
}>

export const filesOf = ({ storage, root, metadata, isRegistered }: TableState): TableFiles => ({
  storage,
  metadata,
  locate: relocator(metadata, root, isRegistered),
})

/** Writes the manifests of a new snapshot on the main branch, and returns the updates that commit it. */
export async function snapshotUpdates(
  table: TableState,
  change: FileChange,
  options: SnapshotOptions,
): Promise<Update[]> {
  const { metadata, root } = table
  const version = metadata['format-version']
  const snapshotId = randomBytes(8).readBigUInt64BE() >> 1n
  const sequence = version > 1 ? (metadata['last-sequence-number'] ?? 0) + 1 : 0
  const newSnapshot: NewSnapshot = { ...filesOf(table), root, snapshotId, sequence, namePrefix: options.namePrefix }
  const parent = currentSnapshot(metadata)
  const inherited = parent ? await manifestsOf(newSnapshot, parent) : []
  const { removed, rows } = await removalsFrom(newSnapshot, inherited, change)
  const merging = change.isRewrite ? 'all' : 'due'
  const kept = await keptManifests(newSnapshot, inherited, rows, options.isPreview ? 'none' : merging)
  const added = await addedManifests(newSnapshot, change.added)
  const firstRowId = metadata['next-row-id'] ?? 0
  const { manifests, nextRowId } = assignRowIds([...added, ...kept], firstRowId)
  const snapshot: Snapshot = {
    'snapshot-id': snapshotId,
    ...(parent ? { 'parent-snapshot-id': parent['snapshot-id'] } : {}),
    ...(version > 1 ? { 'sequence-number': sequence } : {}),
    'timestamp-ms': options.timestampMs,
    'manifest-list': await writeManifestList(newSnapshot, manifests),
    summary: { ...options.summary, ...summaryOf(change, removed, parent) },
    'schema-id': metadata['current-schema-id'],
    ...(version >= 3 ? { 'first-row-id': firstRowId, 'added-rows': nextRowId - firstRowId } : {}),
  }
  const ref = { ...refsOf(metadata).get(MAIN), type: 'branch', 'snapshot-id': snapshotId } as const
  return [
    { action: 'add-snapshot', snapshot },
    { action: 'set-snapshot-ref', 'ref-name': MAIN, ...ref },
  ]
}

async function removalsFrom(
  newSnapshot: NewSnapshot,
  manifests: readonly ManifestFile[],
  change: FileChange,
): Promise<{ removed: LiveFile['file'][]; rows: Map<ManifestFile, Set<number>> }> {
  const rows = new Map<ManifestFile, Set<number>>()
  if (isAppend(change)) return { removed: [], rows }
  const contents = await mapConcurrently(manifests, (manifest) => filesIn(newSnapshot, manifest))
  const removed = removedBy(change, contents.flat())
  for (const [i, manifest] of manifests.entries()) {
    const lost = contents[i]?.filter((live) => removed.has(live)) ?? []
    if (lost.length > 0) rows.set(manifest, new Set(lost.map(({ row }) => row)))
  }
  return { removed: [...removed].map(({ file }) => file), rows }
}

/** A manifest holds either data files or delete files, of one partition spec. */
function addedManifests(newSnapshot: NewSnapshot, added: readonly NewFile[]): Promise<ManifestFile[]> {
  const groups = new Map<string, { specId: number; entries: ManifestEntry[] }>()
  for (const { specId, file } of added) {
    const key = `${isData(file)} ${specId}`
    if (!groups.has(key)) groups.set(key, { specId, entries: [] })
    groups.get(key)?.entries.push(addedEntry(newSnapshot, file))
  }
  return mapConcurrently([...groups.values()], ({ specId, entries }) =>
    writeManifest(newSnapshot, specById(newSnapshot.metadata, specId), entries),
  )
}

/** Row lineage: every data manifest that has no range of row ids yet gets the next one. */
function assignRowIds(
  unassigned: readonly ManifestFile[],
  firstRowId: number,
): { manifests: ManifestFile[]; nextRowId: number } {
  let nextRowId = firstRowId
  const manifests = unassigned.map((manifest) => {
    if (manifest.content === MANIFEST_CONTENT.deletes || typeof manifest.first_row_id === 'number') return manifest
    const assigned = { ...manifest, first_row_id: nextRowId }
    nextRowId += (manifest.added_rows_count ?? 0) + (manifest.existing_rows_count ?? 0)
    return assigned
  })
  return { manifests, nextRowId }
}

/** The metadata after a snapshot that adds data and delete files, of the default partition spec unless one is given. */
export async function addSnapshot(
  storage: Storage,
  root: string,
  metadata: TableMetadata,
  addition: Readonly<{ files: readonly DataFile[]; specId?: number; timestampMs: number }>,
): Promise<TableMetadata> {
  const { files, specId = metadata['default-spec-id'], timestampMs } = addition
  const change = { added: files.map((file) => ({ specId, file })), removed: new Set<string>(), isRewrite: false }
  return applyUpdates(
    metadata,
    await snapshotUpdates({ storage, root, metadata }, change, { timestampMs }),
    timestampMs,
  )
}
