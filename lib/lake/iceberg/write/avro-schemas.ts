import type { AvroField, AvroRecordSchema, AvroSchema } from '../../formats/index.js'

// The schemas of manifests and manifest lists with the ids that the specification assigns.

const required = (id: number, name: string, type: AvroSchema): AvroField => ({ name, type, 'field-id': id })
const optional = (id: number, name: string, type: AvroSchema): AvroField => ({
  ...required(id, name, ['null', type]),
  default: null,
})
const record = (name: string, fields: readonly AvroField[]): AvroRecordSchema => ({ type: 'record', name, fields })
const list = (id: number, items: AvroSchema): AvroSchema => ({ type: 'array', items, 'element-id': id })

function metric(keyId: number, type: AvroSchema): AvroSchema {
  const pair = record(`k${keyId}_v${keyId + 1}`, [required(keyId, 'key', 'int'), required(keyId + 1, 'value', type)])
  return { type: 'array', logicalType: 'map', items: pair }
}

export function manifestSchema(formatVersion: number, partition: readonly AvroField[]): AvroRecordSchema {
  const sinceVersion3 = [
    optional(142, 'first_row_id', 'long'),
    optional(144, 'content_offset', 'long'),
    optional(145, 'content_size_in_bytes', 'long'),
  ]
  const dataFile = record('r2', [
    ...(formatVersion > 1 ? [required(134, 'content', 'int')] : []),
    required(100, 'file_path', 'string'),
    required(101, 'file_format', 'string'),
    required(102, 'partition', record('r102', partition)),
    required(103, 'record_count', 'long'),
    required(104, 'file_size_in_bytes', 'long'),
    ...(formatVersion > 1 ? [] : [required(105, 'block_size_in_bytes', 'long')]),
    optional(108, 'column_sizes', metric(117, 'long')),
    optional(109, 'value_counts', metric(119, 'long')),
    optional(110, 'null_value_counts', metric(121, 'long')),
    optional(137, 'nan_value_counts', metric(138, 'long')),
    optional(125, 'lower_bounds', metric(126, 'bytes')),
    optional(128, 'upper_bounds', metric(129, 'bytes')),
    optional(131, 'key_metadata', 'bytes'),
    optional(132, 'split_offsets', list(133, 'long')),
    optional(135, 'equality_ids', list(136, 'int')),
    optional(140, 'sort_order_id', 'int'),
    optional(143, 'referenced_data_file', 'string'),
    ...(formatVersion >= 3 ? sinceVersion3 : []),
  ])
  const inheritable = [
    optional(1, 'snapshot_id', 'long'),
    optional(3, 'sequence_number', 'long'),
    optional(4, 'file_sequence_number', 'long'),
  ]
  return record('manifest_entry', [
    required(0, 'status', 'int'),
    ...(formatVersion > 1 ? inheritable : [required(1, 'snapshot_id', 'long')]),
    required(2, 'data_file', dataFile),
  ])
}

export function manifestListSchema(formatVersion: number): AvroRecordSchema {
  const summary = record('r508', [
    required(509, 'contains_null', 'boolean'),
    optional(518, 'contains_nan', 'boolean'),
    optional(510, 'lower_bound', 'bytes'),
    optional(511, 'upper_bound', 'bytes'),
  ])
  const sinceVersion2 = [
    required(517, 'content', 'int'),
    required(515, 'sequence_number', 'long'),
    required(516, 'min_sequence_number', 'long'),
  ]
  return record('manifest_file', [
    required(500, 'manifest_path', 'string'),
    required(501, 'manifest_length', 'long'),
    required(502, 'partition_spec_id', 'int'),
    ...(formatVersion > 1 ? sinceVersion2 : []),
    required(503, 'added_snapshot_id', 'long'),
    required(504, 'added_files_count', 'int'),
    required(505, 'existing_files_count', 'int'),
    required(506, 'deleted_files_count', 'int'),
    required(512, 'added_rows_count', 'long'),
    required(513, 'existing_rows_count', 'long'),
    required(514, 'deleted_rows_count', 'long'),
    optional(507, 'partitions', list(508, summary)),
    optional(519, 'key_metadata', 'bytes'),
    ...(formatVersion >= 3 ? [optional(520, 'first_row_id', 'long')] : []),
  ])
}
