import type { Storage } from '../storage/index.js'
import {
  bindPredicate,
  deletesFor,
  type Field,
  magnitudeOver,
  type ScanFile,
  type ScanPlan,
  type ScanRequest,
  scanOf,
  type TableColumns,
} from '../table/index.js'
import { DeleteIndex } from './delete-index.js'
import type { LiveFile } from './live-entries.js'
import { isData, liveFiles, sourceOf, type TableFiles } from './live-files.js'
import type { Snapshot, TableMetadata } from './metadata.js'
import { magnitudeIn } from './pruning.js'
import { relocator } from './relocation.js'
import { leavesOf } from './schema.js'

type PinnedTable = Readonly<{
  storage: Storage
  root: string
  isRegistered?: boolean
  metadata: TableMetadata
  snapshot: Snapshot | undefined
  table: TableColumns
}>

export async function planScan(pinned: PinnedTable, request: ScanRequest, signal: AbortSignal): Promise<ScanPlan> {
  const { storage, root, metadata, snapshot, table } = pinned
  const fields = request.columns.map((name) => table.field(name))
  const place: TableFiles = { storage, metadata, locate: relocator(metadata, root, pinned.isRegistered) }
  const filter = bindPredicate(request.filter, table)
  const live = snapshot ? await liveFiles(place, snapshot, filter, signal) : []
  const data = live.filter(({ file }) => isData(file))
  const index = new DeleteIndex(
    place,
    table.fields,
    live.filter(({ file }) => !isData(file)),
  )
  const wanted = new Set(leavesOf([...fields, ...index.keyFields]).map(({ id }) => id))
  const files = data.map(
    (one): ScanFile => ({
      source: sourceOf(place, one.file),
      rows: one.file.record_count < 0 ? undefined : one.file.record_count,
      rowGroups: one.file.split_offsets?.length || undefined,
      constants: identityValues(one, wanted),
      identity: index.identityOf(one),
    }),
  )
  return {
    ...scanOf(files, fields.length),
    columns: request.columns.map((name) => table.column(name)),
    magnitudes: fields.map((field) => magnitudeOver(data, field.type, (file) => magnitudeIn(file, field))),
    fields,
    matchBy: 'id',
    filter,
    storage: storage.settings,
    deletes: deletesFor(files, index.deletes),
  }
}

function identityValues({ file, spec }: LiveFile, wanted: ReadonlySet<Field['id']>): ScanFile['constants'] {
  const values = spec.fields.flatMap(({ transform, 'source-id': id }, position) =>
    transform === 'identity' && id !== undefined && wanted.has(id)
      ? [[id, file.partition[position] ?? null] as const]
      : [],
  )
  return values.length > 0 ? new Map(values) : undefined
}
