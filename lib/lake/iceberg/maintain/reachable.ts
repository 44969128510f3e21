import { mapConcurrently } from '../../storage/index.js'
import { manifestsOf } from '../live-files.js'
import type { ManifestFile } from '../manifest.js'
import type { Snapshot } from '../metadata.js'
import { filesIn } from '../write/kept-manifests.js'
import type { StatisticsFile } from '../write/protocol.js'
import { filesOf, type TableState } from '../write/snapshot.js'

/** Where the files are that some of a table's snapshots need. Fails if any of their manifests cannot be read. */
export async function reachableFiles(table: TableState, snapshots: readonly Snapshot[]): Promise<Set<string>> {
  const files = filesOf(table)
  const paths = new Set(snapshots.flatMap((snapshot) => snapshot['manifest-list'] ?? []))
  const manifests = new Map<string, ManifestFile>()
  await mapConcurrently(snapshots, async (snapshot) => {
    for (const manifest of await manifestsOf(files, snapshot)) manifests.set(manifest.manifest_path, manifest)
  })
  await mapConcurrently([...manifests.values()], async (manifest) => {
    paths.add(manifest.manifest_path)
    for (const { file } of await filesIn(files, manifest)) paths.add(file.file_path)
  })
  const ids = new Set(snapshots.map((snapshot) => snapshot['snapshot-id']))
  for (const key of ['statistics', 'partition-statistics']) {
    for (const file of (table.metadata[key] ?? []) as StatisticsFile[]) {
      if (ids.has(BigInt(file['snapshot-id']))) paths.add(file['statistics-path'])
    }
  }
  return new Set([...paths].map(files.locate))
}

export const baseName = (location: string): string => location.slice(location.lastIndexOf('/') + 1)

/**
 * Tells the files that no snapshot needs. It goes by their names alone, since links, mounts and schemes give one file
 * many locations, and a file kept by mistake does no harm.
 */
export async function unneeded(table: TableState): Promise<(location: string) => boolean> {
  const names = new Set([...(await reachableFiles(table, table.metadata.snapshots ?? []))].map(baseName))
  return (location) => !names.has(baseName(location))
}
