import { SqlError } from '../../common/errors/index.js'
import { mapConcurrently } from '../storage/index.js'
import { boundsOfValue, type Field, type Filter, mightMatch, passesAll } from '../table/index.js'
import { boundsReader } from './decoded-bounds.js'
import { type LiveFile, liveEntries, type TableFiles } from './live-entries.js'
import { CONTENT, describeManifest, type ManifestFile, readManifestList } from './manifest.js'
import { type Snapshot, specById } from './metadata.js'
import { inBatches, joined } from './pacing.js'
import { projectFilter, summaryBounds } from './pruning.js'

export type { TableFiles }

export const isData = ({ content = CONTENT.data }: LiveFile['file']): boolean => content === CONTENT.data

/** The data files of a snapshot that might hold a row that passes the filter, and the delete files of their partitions. */
export async function liveFiles(
  table: TableFiles,
  snapshot: Snapshot,
  filter: Filter<Field>,
  signal: AbortSignal,
): Promise<LiveFile[]> {
  const { metadata } = table
  const partitionFilters = new Map(metadata['partition-specs'].map((spec) => [spec, projectFilter(filter, spec)]))
  const filesOf = async (manifest: ManifestFile): Promise<readonly LiveFile[]> => {
    const spec = specById(metadata, manifest.partition_spec_id)
    const partitionFilter = partitionFilters.get(spec) ?? projectFilter(filter, spec)
    if (manifest.added_files_count === 0 && manifest.existing_files_count === 0) return []
    if (!mightMatch(partitionFilter, ({ position, type }) => summaryBounds(manifest.partitions?.[position], type)))
      return []
    const files = await liveEntries(table, manifest, spec)
    if (passesAll(filter)) return files
    const isPartitionFree = passesAll(partitionFilter)
    const boundsOf = boundsReader()
    const mightBeNeeded = (live: LiveFile): boolean =>
      (isPartitionFree ||
        mightMatch(partitionFilter, ({ position }) => boundsOfValue(live.file.partition[position] ?? null))) &&
      (!isData(live.file) || mightMatch(filter, (field) => boundsOf(live, field)))
    return inBatches(files, (batch) => batch.filter(mightBeNeeded))
  }
  // Manifests are listed newest first. People expect rows in the order that they were written.
  const manifests = (await manifestsOf(table, snapshot)).toReversed()
  return inBatches(await mapConcurrently(manifests, filesOf, signal), joined)
}

export function manifestsOf({ storage, locate }: TableFiles, snapshot: Snapshot): Promise<readonly ManifestFile[]> {
  const { 'snapshot-id': id, 'manifest-list': list, manifests } = snapshot
  if (snapshot['key-id']) {
    throw new SqlError('feature_not_supported', `cannot read snapshot ${id}: encrypted tables are not supported`)
  }
  if (list !== undefined) return readManifestList(storage, locate(list), id)
  if (manifests) return mapConcurrently(manifests, (path) => describeManifest(storage, locate(path), path))
  throw new SqlError('data_corrupted', `snapshot ${id} has no manifest list`)
}
