import { LRUCache } from 'lru-cache'
import {
  type AvroFile,
  type AvroRecordSchema,
  avroDecoder,
  corrupt,
  type PackedMap,
  readAvro,
  withoutNull,
} from '../formats/index.js'
import type { Storage } from '../storage/index.js'
import type { Value } from '../table/index.js'
import type { PartitionSpec } from './metadata.js'
import { pace } from './pacing.js'

// Records keep the specification's names. What an earlier format version lacks is optional.

export const CONTENT = { data: 0, positionDeletes: 1, equalityDeletes: 2 } as const
export const MANIFEST_CONTENT = { data: 0, deletes: 1 } as const
export const STATUS = { existing: 0, added: 1, deleted: 2 } as const

/** The fields whose longs need all 64 bits. */
export const EXACT_LONGS = ['snapshot_id', 'added_snapshot_id', 'partition']

export type FieldSummary = Readonly<{
  contains_null: boolean
  contains_nan?: boolean | null
  lower_bound?: Buffer | null
  upper_bound?: Buffer | null
}>

export type ManifestFile = Readonly<{
  manifest_path: string
  manifest_length: number
  partition_spec_id: number
  content?: number
  sequence_number?: number
  min_sequence_number?: number
  added_snapshot_id?: bigint | null
  added_files_count?: number | null
  existing_files_count?: number | null
  deleted_files_count?: number | null
  added_rows_count?: number | null
  existing_rows_count?: number | null
  deleted_rows_count?: number | null
  partitions?: readonly FieldSummary[] | null
  first_row_id?: number | null
}>

/** By field id. */
export type Metric<Item> = readonly Readonly<{ key: number; value: Item }>[]

type MetricForms<Item> = { listed: Metric<Item>; packed: PackedMap<Item> }
type MetricForm = keyof MetricForms<never>

export type DataFile<Form extends MetricForm = 'listed'> = Readonly<{
  content?: number
  file_path: string
  file_format: string
  /** In the order of the manifest's partition spec. */
  partition: readonly (Value | null)[]
  record_count: number
  file_size_in_bytes: number
  column_sizes?: MetricForms<number>[Form] | null
  value_counts?: MetricForms<number>[Form] | null
  null_value_counts?: MetricForms<number>[Form] | null
  nan_value_counts?: MetricForms<number>[Form] | null
  lower_bounds?: MetricForms<Buffer>[Form] | null
  upper_bounds?: MetricForms<Buffer>[Form] | null
  split_offsets?: readonly number[] | null
  equality_ids?: readonly number[] | null
  sort_order_id?: number | null
  first_row_id?: number | null
  referenced_data_file?: string | null
  content_offset?: number | null
  content_size_in_bytes?: number | null
}>

export type ManifestEntry<Form extends MetricForm = 'listed'> = Readonly<{
  status: number
  snapshot_id: bigint | null
  sequence_number: number
  file_sequence_number: number | null
  data_file: DataFile<Form>
}>

type StoredEntry<Form extends MetricForm> = Partial<Omit<ManifestEntry, 'data_file'>> &
  Readonly<{ status: number; data_file: Omit<DataFile<Form>, 'partition'> & { partition: unknown } }>

/** Roughly, in memory. */
const MANIFEST_FILE_BYTES = 1200

const lists = new LRUCache<string, readonly ManifestFile[]>({
  maxSize: 32 << 20,
  sizeCalculation: (manifests) => (manifests.length + 1) * MANIFEST_FILE_BYTES,
})

async function readAvroFile<Result>(
  storage: Storage,
  what: string,
  location: string,
  interpret: (file: AvroFile) => Result | Promise<Result>,
  form: MetricForm = 'listed',
): Promise<Result> {
  const bytes = await storage.read(location)
  try {
    return await interpret(readAvro(bytes, { exactLongs: EXACT_LONGS, packsMaps: form === 'packed' }))
  } catch (error) {
    throw corrupt(what, location, error)
  }
}

export async function readManifestList(
  storage: Storage,
  location: string,
  snapshotId: bigint,
): Promise<readonly ManifestFile[]> {
  const key = `${location}\0${snapshotId}`
  const list =
    lists.get(key) ??
    (await readAvroFile(storage, 'manifest list', location, ({ schema, blocks }) => {
      fieldNamed(schema, 'manifest_path')
      return [...blocks].flat().map(manifestFileOf)
    }))
  lists.set(key, list)
  return list
}

/** For years Iceberg's own library wrote `added_data_files_count` and the like. */
function manifestFileOf(record: unknown): ManifestFile {
  const entries = Object.entries(record as object).map(([name, value]) => [
    name.replace('_data_files_', '_files_'),
    value,
  ])
  return Object.fromEntries(entries)
}

/** Stands in for the entry of a manifest list, which the earliest snapshots do without. */
export function describeManifest(storage: Storage, location: string, path: string): Promise<ManifestFile> {
  return readAvroFile(storage, 'manifest', location, ({ metadata }) => ({
    manifest_path: path,
    manifest_length: 0,
    partition_spec_id: Number(String(metadata['partition-spec-id'] ?? 0)),
  }))
}

type ManifestReader<Form extends MetricForm> = (
  storage: Storage,
  location: string,
  manifest: ManifestFile,
  spec: PartitionSpec,
  visit: (entry: ManifestEntry<Form>) => void,
) => Promise<void>

/** Visits all entries, deleted ones too, with what they inherit from the manifest list filled in. */
export const readManifest = manifestReader('listed')

/** Several times faster, for those who need the metrics of few columns. */
export const readPackedManifest = manifestReader('packed')

function manifestReader<Form extends MetricForm>(form: Form): ManifestReader<Form> {
  return (storage, location, manifest, spec, visit) => {
    async function visitAll({ schema, blocks }: AvroFile): Promise<void> {
      const complete = entryCompleter<Form>(schema, manifest, spec)
      let missing = (manifest.added_files_count ?? 0) + (manifest.existing_files_count ?? 0)
      // Many manifests can arrive in one turn of the event loop.
      await pace()
      for (const records of blocks) {
        for (const record of records) visit(complete(record as StoredEntry<Form>))
        missing -= records.length
        await pace()
      }
      if (missing > 0) throw new Error('it has fewer entries than the manifest list says')
    }
    return readAvroFile(storage, 'manifest', location, visitAll, form)
  }
}

/** The entries must be given in their order, since row ids count on from one to the next. */
function entryCompleter<Form extends MetricForm>(
  schema: AvroRecordSchema,
  manifest: ManifestFile,
  spec: PartitionSpec,
): (stored: StoredEntry<Form>) => ManifestEntry<Form> {
  const partitionOf = partitionReader(fieldNamed(fieldNamed(schema, 'data_file'), 'partition'), spec)
  const inherited = manifest.sequence_number ?? 0
  let nextRowId = manifest.first_row_id ?? undefined
  return ({ status, snapshot_id, sequence_number, file_sequence_number, data_file }) => {
    if (nextRowId !== undefined && status !== STATUS.deleted && typeof data_file.first_row_id !== 'number') {
      Object.assign(data_file, { first_row_id: nextRowId })
      nextRowId += data_file.record_count
    }
    return {
      status,
      snapshot_id: snapshot_id ?? manifest.added_snapshot_id ?? null,
      sequence_number: sequence_number ?? inherited,
      file_sequence_number: file_sequence_number ?? (status === STATUS.added ? inherited : null),
      data_file: Object.assign(data_file, { partition: partitionOf(data_file.partition) }),
    }
  }
}

function fieldNamed(record: AvroRecordSchema, name: string): AvroRecordSchema {
  const field = record.fields.find((one) => one.name === name)
  if (!field) throw new Error(`it has no field "${name}"`)
  return withoutNull(field.type) as AvroRecordSchema
}

const NO_VALUES: DataFile['partition'] = []

function partitionReader(schema: AvroRecordSchema, spec: PartitionSpec): (record: unknown) => DataFile['partition'] {
  if (schema.fields.length < spec.fields.length) throw new Error('its partitions do not fit their spec')
  if (spec.fields.length === 0) return () => NO_VALUES
  const { decode } = avroDecoder(schema)
  const byId = spec.fields.map((field) => schema.fields.findIndex((one) => one['field-id'] === field['field-id']))
  const positions = byId.includes(-1) ? byId.map((_, i) => i) : byId
  return (record) => {
    const values = decode(record) as (Value | null)[] | null
    return positions.map((position) => values?.[position] ?? null)
  }
}
