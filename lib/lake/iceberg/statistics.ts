// Distinct counts, which Iceberg keeps as Theta sketches in a Puffin file, and repeats in the table's metadata.
import { randomUUID } from 'node:crypto'
import { z } from 'zod'
import { puffinFile, type Sketch } from '../formats/index.js'
import type { Snapshot, TableMetadata } from './metadata.js'
import { ancestryOf, snapshotsById } from './versions.js'
import { sameTable, type TableCommit } from './write/protocol.js'
import { filesOf, type TableState } from './write/snapshot.js'

const THETA = 'apache-datasketches-theta-v1'

/** Sketches by field id, of the rows of one snapshot. */
export type SnapshotSketches = Readonly<{ snapshotId: bigint; sketches: ReadonlyMap<number, Sketch> }>

const blob = z.object({
  type: z.literal(THETA),
  fields: z.tuple([z.coerce.number()]),
  properties: z.object({ ndv: z.coerce.number().nonnegative() }),
})

const statisticsFiles = z
  .array(z.object({ 'snapshot-id': z.coerce.bigint(), 'blob-metadata': z.array(blob.optional().catch(undefined)) }))
  .catch([])

/** By field id, from the nearest of the snapshot and its ancestors that has a count. Any engine may have made it. */
export function distinctCounts(metadata: TableMetadata, snapshot: Snapshot | undefined): Map<number, number> {
  const counts = new Map<number, number>()
  const files = new Map(statisticsFiles.parse(metadata.statistics).map((file) => [file['snapshot-id'], file]))
  for (const at of files.size > 0 ? ancestryOf(snapshotsById(metadata), snapshot) : []) {
    for (const found of files.get(at['snapshot-id'])?.['blob-metadata'] ?? []) {
      if (found && !counts.has(found.fields[0])) counts.set(found.fields[0], found.properties.ndv)
    }
  }
  return counts
}

/** Writes the file, which replaces any other of the snapshot. Undefined if the snapshot has expired meanwhile. */
export async function statisticsCommit(
  table: TableState,
  { snapshotId, sketches }: SnapshotSketches,
): Promise<TableCommit | undefined> {
  const { storage, metadata } = table
  const snapshot = metadata.snapshots?.find((one) => one['snapshot-id'] === snapshotId)
  if (!snapshot) return undefined
  const blobs = [...sketches].map(([id, { bytes, estimate }]) => ({
    bytes,
    description: {
      type: THETA,
      fields: [id],
      'snapshot-id': snapshotId,
      'sequence-number': snapshot['sequence-number'] ?? 0,
      properties: { ndv: String(estimate) },
    },
  }))
  const { bytes, footerBytes } = puffinFile(blobs)
  const path = `${metadata.location.replace(/\/+$/, '')}/metadata/${snapshotId}-${randomUUID()}.stats`
  await storage.create(filesOf(table).locate(path), bytes)
  const statistics = {
    'snapshot-id': snapshotId,
    'statistics-path': path,
    'file-size-in-bytes': bytes.length,
    'file-footer-size-in-bytes': footerBytes,
    'blob-metadata': blobs.map(({ description }) => description),
  }
  // Older catalogs want the snapshot's id beside the file too.
  const update = { action: 'set-statistics', 'snapshot-id': snapshotId, statistics } as const
  return { requirements: sameTable(metadata), updates: [update] }
}
