import { SqlError } from '../../common/errors/index.js'
import type { TableVersion } from '../table/index.js'
import { currentSnapshot, type Schema, type Snapshot, schemaById, type TableMetadata } from './metadata.js'
import { MAIN } from './write/protocol.js'

/** A table that was never written to has no snapshot. */
type Pinned = Readonly<{ snapshot: Snapshot | undefined; schema: Schema }>

export function snapshotsById({ snapshots }: TableMetadata): Map<bigint, Snapshot> {
  return new Map(snapshots?.map((snapshot) => [snapshot['snapshot-id'], snapshot]))
}

/** A snapshot and those of its ancestors that have not expired, newest first. */
export function ancestryOf(byId: ReadonlyMap<bigint, Snapshot>, snapshot: Snapshot | undefined): Snapshot[] {
  const line = new Set<Snapshot>()
  for (let one = snapshot; one && !line.has(one); one = byId.get(one['parent-snapshot-id'] ?? -1n)) line.add(one)
  return [...line]
}

/** A branch can still be written to, so it has the table's current schema. Any other version has that of its time. */
export function pinVersion(metadata: TableMetadata, table: string, version?: TableVersion): Pinned {
  const current = schemaById(metadata, metadata['current-schema-id'])
  if (!version || (version.kind === 'ref' && version.name === MAIN)) {
    return { snapshot: currentSnapshot(metadata), schema: current }
  }
  const id = snapshotIdOf(metadata, table, version)
  const snapshot = metadata.snapshots?.find((one) => one['snapshot-id'] === id)
  if (!snapshot) throw new SqlError('undefined_object', `snapshot ${id} of table "${table}" does not exist`)
  const isBranch = version.kind === 'ref' && metadata.refs?.[version.name]?.type === 'branch'
  return { snapshot, schema: isBranch ? current : schemaById(metadata, snapshot['schema-id'] ?? current['schema-id']) }
}

function snapshotIdOf(metadata: TableMetadata, table: string, version: TableVersion): bigint {
  switch (version.kind) {
    case 'snapshot':
      return version.id
    case 'ref': {
      const id = metadata.refs?.[version.name]?.['snapshot-id']
      if (id !== undefined) return id
      throw new SqlError('undefined_object', `branch or tag "${version.name}" of table "${table}" does not exist`)
    }
    case 'timestamp': {
      // The log, unlike the snapshots' own times, knows of rollbacks and leaves out other branches.
      const log = metadata['snapshot-log'] ?? []
      const entry = log.findLast((one) => BigInt(one['timestamp-ms']) * 1000n <= version.micros)
      if (entry) return entry['snapshot-id']
      throw new SqlError('undefined_object', `table "${table}" has no snapshot as of that time`, {
        detail: log[0] && `Its history begins at ${new Date(log[0]['timestamp-ms']).toISOString()}.`,
      })
    }
  }
}
