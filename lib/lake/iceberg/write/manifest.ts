import { randomUUID } from 'node:crypto'
import { SqlError } from '../../../common/errors/index.js'
import { writeAvro } from '../../formats/index.js'
import { locationUri } from '../../storage/index.js'
import { MICROS_PER_DAY, type StoredType, type Value } from '../../table/index.js'
import { isData, type TableFiles } from '../live-files.js'
import {
  CONTENT,
  type DataFile,
  EXACT_LONGS,
  type FieldSummary,
  MANIFEST_CONTENT,
  type ManifestEntry,
  type ManifestFile,
  STATUS,
} from '../manifest.js'
import { currentSchema, metadataJson, type PartitionSpec, type Schema, type TableMetadata } from '../metadata.js'
import { fieldsOf, leavesOf } from '../schema.js'
import { manifestListSchema, manifestSchema } from './avro-schemas.js'
import { encodeBounds, statisticsOf } from './metrics.js'
import { partitionAvroField, partitionAvroValue, partitionColumns } from './partitions.js'

/** The snapshot being made, on top of `metadata`. */
export type NewSnapshot = TableFiles &
  Readonly<{ root: string; snapshotId: bigint; sequence: number; namePrefix?: string }>

export const countRecords = (files: readonly Pick<DataFile, 'record_count'>[]): number =>
  files.reduce((sum, file) => sum + file.record_count, 0)

export function addedEntry({ snapshotId, sequence }: NewSnapshot, file: DataFile): ManifestEntry {
  return {
    status: STATUS.added,
    snapshot_id: snapshotId,
    sequence_number: sequence,
    file_sequence_number: sequence,
    data_file: file,
  }
}

/** The entries are either all of data files or all of delete files. */
export async function writeManifest(
  newSnapshot: NewSnapshot,
  spec: PartitionSpec,
  entries: readonly ManifestEntry[],
): Promise<ManifestFile> {
  const { metadata, snapshotId, sequence } = newSnapshot
  const schema = schemaFor(metadata, spec)
  const columns = partitionColumns(spec, fieldsOf(metadata, schema))
  const types = columns.map(({ transform }) => transform.resultType)
  const avroFields = columns.map(partitionAvroField)
  const tuples = entries.map(({ data_file }) => types.map((type, i) => widened(data_file.partition[i] ?? null, type)))
  const records = entries.map((entry, row) => {
    const values = types.map((type, i) => [avroFields[i]?.name, partitionAvroValue(tuples[row]?.[i] ?? null, type)])
    const content = entry.data_file.content ?? CONTENT.data
    return {
      ...entry,
      // The specification has added entries inherit these from the manifest list.
      ...(entry.status === STATUS.added ? { sequence_number: null, file_sequence_number: null } : {}),
      data_file: { ...entry.data_file, ...VERSION_1_FIELDS, content, partition: Object.fromEntries(values) },
    }
  })
  const content = entries.every((entry) => isData(entry.data_file)) ? 'data' : 'deletes'
  const bytes = writeAvro(manifestSchema(metadata['format-version'], avroFields), records, {
    exactLongs: EXACT_LONGS,
    metadata: {
      schema: metadataJson(schema),
      'schema-id': String(schema['schema-id']),
      'partition-spec': metadataJson(spec.fields),
      'partition-spec-id': String(spec['spec-id']),
      'format-version': String(metadata['format-version']),
      content,
    },
  })
  const live = entries.filter(({ status }) => status !== STATUS.deleted)
  return {
    manifest_path: await writeMetadataFile(newSnapshot, `${randomUUID()}-m0.avro`, bytes),
    manifest_length: bytes.length,
    partition_spec_id: spec['spec-id'],
    content: MANIFEST_CONTENT[content],
    sequence_number: sequence,
    min_sequence_number: live.reduce((least, entry) => Math.min(least, entry.sequence_number), sequence),
    added_snapshot_id: snapshotId,
    ...countsOf(entries),
    partitions: types.map((type, i) =>
      summaryOf(
        tuples.map((tuple) => tuple[i] ?? null),
        type,
      ),
    ),
  }
}

const VERSION_1_FIELDS = { block_size_in_bytes: 64 << 20 }

/** The current schema, unless it has lost a column that an earlier spec is made from. */
function schemaFor(metadata: TableMetadata, spec: PartitionSpec): Schema {
  const current = currentSchema(metadata)
  const fits = (schema: Schema): boolean => {
    const ids = leavesOf(fieldsOf(metadata, schema)).map(({ id }) => id)
    return spec.fields.every((field) => ids.includes(field['source-id']))
  }
  return fits(current) ? current : (metadata.schemas.findLast(fits) ?? current)
}

/** A partition value keeps the type that its column had when the file was written. */
function widened(value: Value | null, { kind }: StoredType): Value | null {
  if (typeof value !== 'number') return value
  if (kind === 'timestamp') return BigInt(value) * MICROS_PER_DAY
  return kind === 'int8' ? BigInt(value) : value
}

function countsOf(entries: readonly ManifestEntry[]): Partial<ManifestFile> {
  const counts = Object.entries(STATUS).flatMap(([name, status]) => {
    const files = entries.filter((entry) => entry.status === status).map((entry) => entry.data_file)
    return [
      [`${name}_files_count`, files.length],
      [`${name}_rows_count`, countRecords(files)],
    ]
  })
  return Object.fromEntries(counts)
}

function summaryOf(values: readonly (Value | null)[], type: StoredType): FieldSummary {
  const statistics = statisticsOf(values)
  const { lower = null, upper = null } = encodeBounds(statistics, type)
  return {
    contains_null: statistics.nulls > 0,
    contains_nan: statistics.nans > 0,
    lower_bound: lower,
    upper_bound: upper,
  }
}

/** Returns the list's location. */
export function writeManifestList(newSnapshot: NewSnapshot, manifests: readonly ManifestFile[]): Promise<string> {
  const { metadata, snapshotId, sequence } = newSnapshot
  // Manifests of format version 1 have none of these.
  const records = manifests.map((manifest) => ({
    content: MANIFEST_CONTENT.data,
    sequence_number: 0,
    min_sequence_number: 0,
    ...manifest,
  }))
  const bytes = writeAvro(manifestListSchema(metadata['format-version']), records, {
    exactLongs: EXACT_LONGS,
    metadata: {
      'snapshot-id': String(snapshotId),
      'parent-snapshot-id': String(metadata['current-snapshot-id'] ?? null),
      'sequence-number': String(sequence),
      'format-version': String(metadata['format-version']),
      ...(metadata['format-version'] >= 3 ? { 'first-row-id': String(metadata['next-row-id'] ?? 0) } : {}),
    },
  })
  return writeMetadataFile(newSnapshot, `snap-${snapshotId}-${randomUUID()}.avro`, bytes)
}

async function writeMetadataFile(
  { storage, root, namePrefix = '' }: NewSnapshot,
  name: string,
  bytes: Buffer,
): Promise<string> {
  const location = `${root}/metadata/${namePrefix}${name}`
  if (await storage.create(location, bytes)) return locationUri(location)
  throw new SqlError('io_error', `could not write file "${location}": it already exists`)
}
