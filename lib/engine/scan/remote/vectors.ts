import duckdb, { type Vector } from '@duckdb/node-bindings'
import type { LakeType } from '../../../lake/table/index.js'

const WIDTHS = {
  bool: 1,
  int2: 2,
  int4: 4,
  int8: 8,
  float4: 4,
  float8: 8,
  date: 4,
  time: 8,
  timestamp: 8,
  timestamptz: 8,
  interval: 16,
  uuid: 16,
  // A length and a pointer, or an offset and a length.
  text: 16,
  jsonb: 16,
  'bare-numeric': 16,
  bytea: 16,
  array: 16,
} as const

function decimalWidth(precision: number): number {
  if (precision <= 9) return precision <= 4 ? 2 : 4
  return precision <= 18 ? 8 : 16
}

/** Long strings are not copied but pointed to, so the source must outlive the target's use. */
export function copyVector(source: Vector, target: Vector, type: LakeType, count: number): void {
  if (count === 0) return
  copyValidity(source, target, count)
  if (type.kind === 'composite') {
    const child = duckdb.struct_vector_get_child
    for (const [i, field] of type.fields.entries()) copyVector(child(source, i), child(target, i), field.type, count)
    return
  }
  const data = duckdb.vector_get_data(
    source,
    count * (type.kind === 'numeric' ? decimalWidth(type.precision) : WIDTHS[type.kind]),
  )
  duckdb.copy_data_to_vector(target, 0, data.buffer as ArrayBuffer, data.byteOffset, data.length)
  if (type.kind !== 'array') return
  const size = duckdb.list_vector_get_size(source)
  duckdb.list_vector_reserve(target, size)
  duckdb.list_vector_set_size(target, size)
  copyVector(duckdb.list_vector_get_child(source), duckdb.list_vector_get_child(target), type.element, size)
}

function copyValidity(source: Vector, target: Vector, count: number): void {
  const bits: Uint8Array | null = duckdb.vector_get_validity(source, Math.ceil(count / 64) * 8)
  if (!bits) return
  duckdb.vector_ensure_validity_writable(target)
  duckdb.copy_data_to_vector_validity(target, 0, bits.buffer as ArrayBuffer, bits.byteOffset, bits.length)
}

export function setFirstNull(vector: Vector, type: LakeType): void {
  duckdb.vector_ensure_validity_writable(vector)
  duckdb.copy_data_to_vector_validity(vector, 0, new ArrayBuffer(1), 0, 1)
  if (type.kind !== 'composite') return
  for (const [i, field] of type.fields.entries()) setFirstNull(duckdb.struct_vector_get_child(vector, i), field.type)
}
