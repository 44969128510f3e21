import type { Storage } from '../storage/index.js'
import {
  type Bounds,
  bindPredicate,
  boundsOfValue,
  type Column,
  deletesFor,
  type Field,
  holdsBareNumeric,
  magnitudeOver,
  type ScanFile,
  type ScanPlan,
  type ScanRequest,
  scanOf,
  type TableColumns,
} from '../table/index.js'
import { asScanned, fieldToScan } from './companion-scales.js'
import { boundsReader } from './decoded-bounds.js'
import { DeleteIndex } from './delete-index.js'
import { EntrySource, type LiveFile } from './live-entries.js'
import { isData, liveFiles, type TableFiles } from './live-files.js'
import type { Snapshot, TableMetadata } from './metadata.js'
import { inBatches } from './pacing.js'
import { magnitudeOf } from './pruning.js'
import { relocator } from './relocation.js'
import { leavesOf } from './schema.js'

type PinnedTable = Readonly<{
  storage: Storage
  root: string
  isRegistered?: boolean
  metadata: TableMetadata
  snapshot: Snapshot | undefined
  table: TableColumns
  published?: ScanPlan['snapshot']
}>

/** A plan that was made from one of these may have rows that no manifest tells of. */
const ownPlans = new WeakSet<ScanPlan>()

export async function planScan(pinned: PinnedTable, request: ScanRequest, signal: AbortSignal): Promise<ScanPlan> {
  const { storage, root, metadata, snapshot, table } = pinned
  const fields = request.columns.map((name) => fieldToScan(table.column(name), table.field(name)))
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
  const scanFile = (one: LiveFile): ScanFile => ({
    source: one.source,
    rows: one.file.record_count < 0 ? undefined : one.file.record_count,
    rowGroups: one.file.split_offsets?.length || undefined,
    constants: identityValues(one, wanted),
    identity: index.identityOf(one),
  })
  const files = await inBatches(data, (batch) => batch.map(scanFile))
  const magnitudes: (number | undefined)[] = []
  const columns: Column[] = []
  for (const name of request.columns) {
    const magnitude = await greatestMagnitude(data, table.field(name))
    const column = await asScanned(table.column(name), table.field(name), data, magnitude)
    columns.push(column)
    magnitudes.push(holdsBareNumeric(column.type) ? undefined : magnitude)
  }
  const plan: ScanPlan = {
    ...scanOf(files, fields.length),
    columns,
    magnitudes,
    fields,
    matchBy: 'id',
    filter,
    storage: storage.settings,
    deletes: deletesFor(files, index.deletes),
    snapshot: pinned.published,
  }
  ownPlans.add(plan)
  return plan
}

export function boundsIn(plan: ScanPlan): ((file: ScanFile, field: Field) => Bounds) | undefined {
  if (!ownPlans.has(plan)) return undefined
  const boundsOf = boundsReader()
  return ({ source, constants }, field) => {
    const constant = constants?.get(field.id as number)
    return constant === undefined ? boundsOf(EntrySource.entryOf(source) as LiveFile, field) : boundsOfValue(constant)
  }
}

async function greatestMagnitude(files: readonly LiveFile[], field: Field): Promise<number | undefined> {
  const boundsOf = boundsReader()
  const magnitudeIn = (file: LiveFile): number | undefined => magnitudeOf(boundsOf(file, field), field)
  const ofBatches = await inBatches(files, (batch) => [magnitudeOver(batch, field.type, magnitudeIn)])
  return magnitudeOver(ofBatches, field.type, (magnitude) => magnitude)
}

function identityValues({ file, spec }: LiveFile, wanted: ReadonlySet<Field['id']>): ScanFile['constants'] {
  if (wanted.size === 0 || spec.fields.length === 0) return undefined
  const values = spec.fields.flatMap(({ transform, 'source-id': id }, position) =>
    transform === 'identity' && id !== undefined && wanted.has(id)
      ? [[id, file.partition[position] ?? null] as const]
      : [],
  )
  return values.length > 0 ? new Map(values) : undefined
}
