import type { SuppliedColumn } from '../../table/index.js'
import { CONTENT } from '../manifest.js'
import type { Snapshot } from '../metadata.js'
import { snapshotsById } from '../versions.js'
import { type InspectedEntry, liveEntriesIn } from './files.js'
import { type Partitioned, partitionColumn } from './partition-fields.js'
import { column, INT, type InspectedRows, type InspectedTable, LONG, TIME } from './subject.js'

type InspectedPartition = Partitioned & Readonly<{ files: InspectedEntry[] }>

export function partitions(subject: InspectedTable): InspectedRows<InspectedPartition> {
  const identity = partitionColumn<InspectedPartition>(subject.metadata)
  if (identity.length > 0) identity.push(column('spec_id', INT, ({ spec }) => spec['spec-id']))
  const snapshots = snapshotsById(subject.metadata)
  const lastUpdate = ({ files }: InspectedPartition): Snapshot | undefined =>
    files
      .flatMap(({ snapshot_id: id }) => snapshots.get(id ?? -1n) ?? [])
      .sort((a, b) => a['timestamp-ms'] - b['timestamp-ms'])
      .at(-1)
  return {
    items: async (signal) => groupByPartition(await liveEntriesIn(subject, signal)),
    columns: [
      ...identity,
      ...counts('', CONTENT.data),
      column(
        'total_data_file_size_in_bytes',
        LONG,
        total(CONTENT.data, (file) => file.file_size_in_bytes),
      ),
      ...counts('position_delete_', CONTENT.positionDeletes),
      ...counts('equality_delete_', CONTENT.equalityDeletes),
      column('last_updated_at', TIME, (partition) => {
        const snapshot = lastUpdate(partition)
        return snapshot && new Date(snapshot['timestamp-ms'])
      }),
      column('last_updated_snapshot_id', LONG, (partition) => lastUpdate(partition)?.['snapshot-id']),
    ],
  }
}

function total(content: number, amount: (file: InspectedEntry) => number): (partition: InspectedPartition) => number {
  return ({ files }) => files.reduce((sum, file) => (file.content === content ? sum + amount(file) : sum), 0)
}

function counts(prefix: string, content: number): SuppliedColumn<InspectedPartition>[] {
  const [records, files] = [total(content, (file) => file.record_count), total(content, () => 1)]
  return [column(`${prefix}record_count`, LONG, records), column(`${prefix}file_count`, INT, files)]
}

function groupByPartition(entries: readonly InspectedEntry[]): InspectedPartition[] {
  const groups = new Map<string, InspectedPartition>()
  for (const entry of entries) {
    const { spec, partition } = entry
    const values = partition.map((value) => (value instanceof Uint8Array ? Buffer.from(value).toString('hex') : value))
    const key = [spec['spec-id'], ...values.map(String)].join()
    if (!groups.get(key)?.files.push(entry)) groups.set(key, { spec, partition, files: [entry] })
  }
  return [...groups.values()]
}
