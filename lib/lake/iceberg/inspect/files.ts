// The metadata tables with a row for each entry of a snapshot's manifests.
import { mapConcurrently } from '../../storage/index.js'
import type { Cell, Field, StoredType, SuppliedColumn } from '../../table/index.js'
import { CONTENT, type DataFile, type ManifestEntry, type Metric, readManifest, STATUS } from '../manifest.js'
import { specById } from '../metadata.js'
import { decodeValue } from '../single-value.js'
import { humanText } from './human-text.js'
import { manifestsIn } from './manifests.js'
import { type Partitioned, partitionColumn } from './partition-fields.js'
import {
  BYTES,
  column,
  INT,
  type InspectedRows,
  type InspectedTable,
  JSONB,
  LONG,
  listOf,
  mapOf,
  namedLeaves,
  property,
  structOf,
  TEXT,
} from './subject.js'

export type InspectedEntry = Omit<ManifestEntry, 'data_file'> &
  DataFile &
  Partitioned &
  Readonly<{ content: number; column_sizes?: Metric<number> | null }>

const COUNTS = ['column_sizes', 'value_counts', 'null_value_counts', 'nan_value_counts'] as const
const BOUNDS = ['lower_bounds', 'upper_bounds'] as const

/** Oldest first, as a scan reads them. */
async function entriesIn(subject: InspectedTable, signal: AbortSignal): Promise<InspectedEntry[]> {
  const { storage, metadata, locate } = subject
  const lists = await mapConcurrently(
    (await manifestsIn(subject)).toReversed(),
    async (manifest) => {
      const spec = specById(metadata, manifest.partition_spec_id)
      const found: InspectedEntry[] = []
      await readManifest(storage, locate(manifest.manifest_path), manifest, spec, ({ data_file: file, ...entry }) => {
        found.push({ ...file, ...entry, spec, content: file.content ?? CONTENT.data })
      })
      return found
    },
    signal,
  )
  return lists.flat()
}

export async function liveEntriesIn(subject: InspectedTable, signal: AbortSignal): Promise<InspectedEntry[]> {
  return (await entriesIn(subject, signal)).filter(({ status }) => status !== STATUS.deleted)
}

/** The live files whose content passes the test. */
export function files(subject: InspectedTable, test: (content: number) => boolean): InspectedRows<InspectedEntry> {
  return {
    items: async (signal) => (await liveEntriesIn(subject, signal)).filter(({ content }) => test(content)),
    columns: [...fileColumns(subject), readableMetrics(subject)],
  }
}

export function entries(subject: InspectedTable): InspectedRows<InspectedEntry> {
  return {
    items: (signal) => entriesIn(subject, signal),
    columns: [
      property('status', INT),
      property('snapshot_id', LONG),
      property('sequence_number', LONG),
      property('file_sequence_number', LONG),
      structOf('data_file', fileColumns(subject)),
      readableMetrics(subject),
    ],
  }
}

function fileColumns({ metadata }: InspectedTable): SuppliedColumn<InspectedEntry>[] {
  const metric = (name: (typeof COUNTS | typeof BOUNDS)[number], type: StoredType): SuppliedColumn<InspectedEntry> =>
    column(name, mapOf(INT, type), (entry) => entry[name]?.map(({ key, value }) => [key, value]))
  return [
    property('content', INT),
    property('file_path', TEXT),
    column('file_format', TEXT, (entry) => entry.file_format.toUpperCase()),
    column('spec_id', INT, ({ spec }) => spec['spec-id']),
    ...partitionColumn(metadata),
    property('record_count', LONG),
    property('file_size_in_bytes', LONG),
    ...COUNTS.map((name) => metric(name, LONG)),
    ...BOUNDS.map((name) => metric(name, BYTES)),
    property('key_metadata', BYTES),
    property('split_offsets', listOf(LONG)),
    property('equality_ids', listOf(INT)),
    property('sort_order_id', INT),
    property('first_row_id', LONG),
    property('referenced_data_file', TEXT),
    property('content_offset', LONG),
    property('content_size_in_bytes', LONG),
  ]
}

const METRICS: StoredType = {
  kind: 'struct',
  fields: [
    ...COUNTS.map((name) => ({ name: name.slice(0, -1), type: LONG })),
    ...BOUNDS.map((name) => ({ name: name.slice(0, -1), type: JSONB })),
  ],
}

/** The metrics by column name, with the bounds decoded. */
function readableMetrics({ fields }: InspectedTable): SuppliedColumn<InspectedEntry> {
  const leaves = namedLeaves(fields)
  return column('readable_metrics', mapOf(TEXT, METRICS), (entry) => {
    const counts = COUNTS.map((name) => byId(entry[name]))
    const bounds = BOUNDS.map((name) => byId(entry[name]))
    return leaves.map(({ name, id, type }) => [
      name,
      [...counts.map((count) => count.get(id)), ...bounds.map((bound) => boundJson(bound.get(id), type))],
    ])
  })
}

function byId<Item>(metric: Metric<Item> | null | undefined): Map<Field['id'], Item> {
  return new Map(metric?.map(({ key, value }) => [key, value]))
}

function boundJson(bytes: Buffer | undefined, type: StoredType): Cell {
  const value = bytes && decodeValue(bytes, type)
  if (value === undefined) return null
  const text = humanText(value, type)
  const isBare = /^(bool|int|float|numeric)/.test(type.kind) && Number.isFinite(Number(value))
  return isBare ? text : JSON.stringify(text.replaceAll('\0', ''))
}
