import { mapConcurrently } from '../../storage/index.js'
import { type LiveFile, liveEntries } from '../live-entries.js'
import { MANIFEST_CONTENT, type ManifestEntry, type ManifestFile, readManifest, STATUS } from '../manifest.js'
import { propertiesOf, specById } from '../metadata.js'
import { type NewSnapshot, writeManifest } from './manifest.js'

// What a snapshot keeps of its parent's manifests: those that lose a file are written anew, and small ones are merged.

/** `due` merges once enough small manifests have gathered, and `all` merges whatever can be merged. */
type Merging = 'none' | 'due' | 'all'

const MIN_COUNT_TO_MERGE = 32
const TARGET_BYTES = 8 << 20
/** A manifest of more files than this waits until the newer ones have grown to half its size. */
const FEW_FILES = 256

const liveCount = (manifest: ManifestFile): number =>
  (manifest.added_files_count ?? 1) + (manifest.existing_files_count ?? 1)

/** Format version 1 may leave out what later versions require. */
const isComplete = (manifest: ManifestFile): boolean =>
  typeof manifest.added_rows_count === 'number' && typeof manifest.added_snapshot_id === 'bigint'

export function filesIn(
  newSnapshot: Pick<NewSnapshot, 'storage' | 'metadata' | 'locate'>,
  manifest: ManifestFile,
): Promise<readonly LiveFile[]> {
  const spec = specById(newSnapshot.metadata, manifest.partition_spec_id)
  return liveEntries(newSnapshot, manifest, spec)
}

/** `removed` has, for each manifest that loses files, their places among its live entries. Newest first. */
export async function keptManifests(
  newSnapshot: NewSnapshot,
  manifests: readonly ManifestFile[],
  removed: ReadonlyMap<ManifestFile, ReadonlySet<number>>,
  merging: Merging,
): Promise<ManifestFile[]> {
  const live = manifests.filter((manifest) => liveCount(manifest) > 0)
  const groups = groupsOf(newSnapshot, live, merging).sort(([a], [b]) => live.indexOf(a) - live.indexOf(b))
  return mapConcurrently(groups, async (group) => {
    const [first] = group
    if (group.length === 1 && !removed.has(first) && isComplete(first)) return first
    const entries = await mapConcurrently(group.toReversed(), (one) =>
      carriedEntries(newSnapshot, one, removed.get(one)),
    )
    return writeManifest(newSnapshot, specById(newSnapshot.metadata, first.partition_spec_id), entries.flat())
  })
}

type ManifestGroup = [ManifestFile, ...ManifestFile[]]

function groupsOf(newSnapshot: NewSnapshot, manifests: readonly ManifestFile[], merging: Merging): ManifestGroup[] {
  const properties = propertiesOf(newSnapshot.metadata)
  const isOff = merging === 'none' || (merging === 'due' && properties['commit.manifest-merge.enabled'] === 'false')
  const wanted = Number(properties['commit.manifest.min-count-to-merge']) || MIN_COUNT_TO_MERGE
  const minCount = merging === 'all' ? 2 : wanted
  const runs: ManifestGroup[] = []
  const open = new Map<string, { run: ManifestGroup; files: number; bytes: number }>()
  for (const manifest of manifests) {
    const kind = `${manifest.content ?? MANIFEST_CONTENT.data} ${manifest.partition_spec_id}`
    const [files, bytes] = [liveCount(manifest), manifest.manifest_length]
    const last = open.get(kind)
    const isInProportion = merging === 'all' || files <= Math.max(FEW_FILES, 2 * (last?.files ?? 0))
    if (last && isInProportion && last.bytes + bytes <= TARGET_BYTES) {
      last.run.push(manifest)
      last.files += files
      last.bytes += bytes
    } else {
      const run: ManifestGroup = [manifest]
      runs.push(run)
      open.set(kind, { run, files, bytes })
    }
  }
  return runs.flatMap((run) => (isOff || run.length < minCount ? run.map((one): ManifestGroup => [one]) : [run]))
}

async function carriedEntries(
  newSnapshot: NewSnapshot,
  manifest: ManifestFile,
  removed: ReadonlySet<number> | undefined,
): Promise<ManifestEntry[]> {
  const entries: ManifestEntry[] = []
  const spec = specById(newSnapshot.metadata, manifest.partition_spec_id)
  await readManifest(newSnapshot.storage, newSnapshot.locate(manifest.manifest_path), manifest, spec, (entry) => {
    if (entry.status === STATUS.deleted) return
    const isRemoved = removed?.has(entries.length)
    entries.push({
      ...entry,
      status: isRemoved ? STATUS.deleted : STATUS.existing,
      snapshot_id: isRemoved ? newSnapshot.snapshotId : (entry.snapshot_id ?? newSnapshot.snapshotId),
      file_sequence_number: entry.file_sequence_number ?? entry.sequence_number,
    })
  })
  return entries
}
