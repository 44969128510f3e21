import { randomBytes } from 'node:crypto'
import { SqlError } from '../../errors/index.js'
import type { Storage } from '../../storage/index.js'
import { isData, manifestsOf } from '../live-files.js'
import { CONTENT, type DataFile, MANIFEST_CONTENT, type ManifestFile } from '../manifest.js'
import { currentSnapshot, type Snapshot, specById, type TableMetadata } from '../metadata.js'
import { relocator } from '../relocation.js'
import { countRecords, type Draft, writeManifest, writeManifestList } from './manifest.js'

export type Addition = Readonly<{
  /** Data and delete files, already written. */
  files: readonly DataFile[]
  /** The table's default, unless given. */
  specId?: number
  timestampMs: number
}>

/** Writes the manifests of a snapshot that adds files to the main branch, and returns the metadata to commit. */
export async function addSnapshot(
  storage: Storage,
  root: string,
  metadata: TableMetadata,
  addition: Addition,
): Promise<TableMetadata> {
  if (metadata['format-version'] < 2) {
    throw new SqlError('feature_not_supported', 'cannot write to a table of Iceberg format version 1')
  }
  const { files, specId = metadata['default-spec-id'], timestampMs } = addition
  const snapshotId = randomBytes(8).readBigUInt64BE() >> 1n
  const draft: Draft = { storage, root, metadata, snapshotId, sequence: (metadata['last-sequence-number'] ?? 0) + 1 }
  const parent = currentSnapshot(metadata)
  const kept = parent ? await manifestsOf({ storage, metadata, locate: relocator(metadata, root) }, parent) : []
  const groups = [files.filter(isData), files.filter((file) => !isData(file))].filter((group) => group.length > 0)
  const added = await Promise.all(groups.map((group) => writeManifest(draft, specById(metadata, specId), group)))
  const firstRowId = metadata['next-row-id'] ?? 0
  const { manifests, nextRowId } = assignRowIds([...added, ...kept], firstRowId)
  const hasLineage = metadata['format-version'] >= 3
  const snapshot: Snapshot = {
    'snapshot-id': snapshotId,
    ...(parent ? { 'parent-snapshot-id': parent['snapshot-id'] } : {}),
    'sequence-number': draft.sequence,
    'timestamp-ms': timestampMs,
    'manifest-list': await writeManifestList(draft, manifests),
    summary: summaryOf(files, parent),
    'schema-id': metadata['current-schema-id'],
    ...(hasLineage ? { 'first-row-id': firstRowId, 'added-rows': nextRowId - firstRowId } : {}),
  }
  return {
    ...metadata,
    ...(hasLineage ? { 'next-row-id': nextRowId } : {}),
    'last-sequence-number': draft.sequence,
    'last-updated-ms': timestampMs,
    'current-snapshot-id': snapshotId,
    snapshots: [...(metadata.snapshots ?? []), snapshot],
    'snapshot-log': [...(metadata['snapshot-log'] ?? []), { 'snapshot-id': snapshotId, 'timestamp-ms': timestampMs }],
    refs: { ...metadata.refs, main: { ...metadata.refs?.main, 'snapshot-id': snapshotId, type: 'branch' } },
  }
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

function summaryOf(files: readonly DataFile[], parent: Snapshot | undefined): Record<string, string> {
  const data = files.filter(isData)
  const recordsOf = (content: number): number => countRecords(files.filter((file) => file.content === content))
  const counts = {
    'data-files': data.length,
    'delete-files': files.length - data.length,
    records: countRecords(data),
    'position-deletes': recordsOf(CONTENT.positionDeletes),
    'equality-deletes': recordsOf(CONTENT.equalityDeletes),
    'files-size': files.reduce((sum, file) => sum + file.file_size_in_bytes, 0),
  }
  const withDeletes = data.length > 0 ? 'overwrite' : 'delete'
  const summary: Record<string, string> = { operation: data.length === files.length ? 'append' : withDeletes }
  for (const [name, count] of Object.entries(counts)) {
    if (count > 0) summary[`added-${name}`] = String(count)
    // A total that the parent did not keep cannot be carried on.
    const total = count + Number(parent ? parent.summary?.[`total-${name}`] : 0)
    if (total >= 0) summary[`total-${name}`] = String(total)
  }
  return summary
}
