import { randomUUID } from 'node:crypto'
import { SqlError } from '../../errors/index.js'
import { writeAvro } from '../../formats/index.js'
import { locationUri, type Storage } from '../../storage/index.js'
import { isData } from '../live-files.js'
import {
  CONTENT,
  type DataFile,
  EXACT_LONGS,
  type FieldSummary,
  MANIFEST_CONTENT,
  type ManifestFile,
  STATUS,
} from '../manifest.js'
import { metadataJson, type PartitionSpec, schemaById, type TableMetadata } from '../metadata.js'
import { fieldsOf } from '../schema.js'
import { manifestListSchema, manifestSchema } from './avro-schemas.js'
import { encodeBounds, statisticsOf } from './metrics.js'
import { type PartitionColumn, partitionAvroField, partitionAvroValue, partitionColumns } from './partitions.js'

/** The snapshot being made, on top of `metadata`. */
export type Draft = Readonly<{
  storage: Storage
  root: string
  metadata: TableMetadata
  snapshotId: bigint
  sequence: number
}>

export const countRecords = (files: readonly DataFile[]): number =>
  files.reduce((sum, file) => sum + file.record_count, 0)

/** Writes a manifest of new files, which are either all data or all deletes. Its entries inherit their sequence number. */
export async function writeManifest(
  draft: Draft,
  spec: PartitionSpec,
  files: readonly DataFile[],
): Promise<ManifestFile> {
  const { metadata, snapshotId, sequence } = draft
  const schema = schemaById(metadata, metadata['current-schema-id'])
  const columns = partitionColumns(spec, fieldsOf(metadata, schema))
  const avroFields = columns.map(partitionAvroField)
  const partitionOf = (file: DataFile): object =>
    Object.fromEntries(
      columns.map(({ transform }, i) => [
        avroFields[i]?.name,
        partitionAvroValue(file.partition[i] ?? null, transform.resultType),
      ]),
    )
  const entries = files.map((file) => ({
    status: STATUS.added,
    snapshot_id: snapshotId,
    data_file: { content: CONTENT.data, ...file, partition: partitionOf(file) },
  }))
  const content = files.every(isData) ? 'data' : 'deletes'
  const bytes = writeAvro(manifestSchema(metadata['format-version'], avroFields), entries, {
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
  return {
    manifest_path: await writeMetadataFile(draft, `${randomUUID()}-m0.avro`, bytes),
    manifest_length: bytes.length,
    partition_spec_id: spec['spec-id'],
    content: MANIFEST_CONTENT[content],
    sequence_number: sequence,
    min_sequence_number: sequence,
    added_snapshot_id: snapshotId,
    added_files_count: files.length,
    existing_files_count: 0,
    deleted_files_count: 0,
    added_rows_count: countRecords(files),
    existing_rows_count: 0,
    deleted_rows_count: 0,
    partitions: columns.map((column, i) => summaryOf(column, i, files)),
  }
}

function summaryOf({ transform }: PartitionColumn, position: number, files: readonly DataFile[]): FieldSummary {
  const statistics = statisticsOf(files.map((file) => file.partition[position] ?? null))
  const { lower = null, upper = null } = encodeBounds(statistics, transform.resultType)
  return {
    contains_null: statistics.nulls > 0,
    contains_nan: statistics.nans > 0,
    lower_bound: lower,
    upper_bound: upper,
  }
}

/** Returns the list's location. */
export function writeManifestList(draft: Draft, manifests: readonly ManifestFile[]): Promise<string> {
  const { metadata, snapshotId, sequence } = draft
  // Manifests from before an upgrade from version 1 have none of these.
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
      'sequence-number': String(sequence),
      'format-version': String(metadata['format-version']),
    },
  })
  return writeMetadataFile(draft, `snap-${snapshotId}-${randomUUID()}.avro`, bytes)
}

async function writeMetadataFile({ storage, root }: Draft, name: string, bytes: Buffer): Promise<string> {
  const location = `${root}/metadata/${name}`
  if (await storage.create(location, bytes)) return locationUri(location)
  throw new SqlError('io_error', `could not write file "${location}": it already exists`)
}
