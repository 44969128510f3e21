import type { SchemaElement, SchemaTree, TimeUnit } from 'hyparquet'
import type { Field, PrimitiveType, StoredType } from '../table/index.js'

export const MAX_ENGINE_PRECISION = 38

/** A file's columns in the shape that DuckDB gives them, since the SQL that takes them apart is run by DuckDB. */
export function parquetFields(group: SchemaTree): Field[] {
  return group.children.map((node) => ({ name: node.element.name, id: node.element.field_id, type: typeOf(node) }))
}

export const isRepeated = ({ element }: SchemaTree): boolean => element.repetition_type === 'REPEATED'

/** The older of the two annotations, or else the newer. */
const annotationOf = (element: SchemaElement): string | undefined =>
  element.converted_type ?? element.logical_type?.type

/** The repeated group of keys and values, if the node is a map. */
export function mapEntries(node: SchemaTree): SchemaTree | undefined {
  const [entries] = node.children
  const annotated = ['MAP', 'MAP_KEY_VALUE'].includes(annotationOf(node.element) ?? '')
  return annotated && node.children.length === 1 && entries?.children.length === 2 ? entries : undefined
}

/** The only child of a group that is there just to carry an annotation or a repetition. */
export function wrappedChild(node: SchemaTree): SchemaTree | undefined {
  const wraps = isRepeated(node) || ['LIST', 'MAP'].includes(annotationOf(node.element) ?? '')
  return wraps && node.children.length === 1 ? node.children[0] : undefined
}

function typeOf(node: SchemaTree): StoredType {
  const type = typeOfOne(node)
  return isRepeated(node) ? { kind: 'list', element: type } : type
}

function typeOfOne(node: SchemaTree): StoredType {
  if (node.children.length === 0) return primitiveOf(node.element)
  if (annotationOf(node.element) === 'VARIANT') return { kind: 'variant' }
  const [key, value] = mapEntries(node)?.children ?? []
  if (key && value) return { kind: 'map', key: typeOf(key), value: typeOf(value) }
  const child = wrappedChild(node)
  return child ? typeOf(child) : { kind: 'struct', fields: parquetFields(node) }
}

export function decimalOf(element: SchemaElement): Readonly<{ precision: number; scale: number }> | undefined {
  if (element.logical_type?.type === 'DECIMAL') return element.logical_type
  if (element.converted_type !== 'DECIMAL') return undefined
  return { precision: element.precision ?? MAX_ENGINE_PRECISION, scale: element.scale ?? 0 }
}

/** DuckDB would round such a decimal to a double, so it is served as text. */
export const isWideDecimal = (element: SchemaElement): boolean =>
  (decimalOf(element)?.precision ?? 0) > MAX_ENGINE_PRECISION

export function integerOf(element: SchemaElement): Readonly<{ bitWidth: number; isSigned: boolean }> | undefined {
  if (element.logical_type?.type === 'INTEGER') return element.logical_type
  const [, unsigned, bits] = /^(U?)INT_(\d+)$/.exec(element.converted_type ?? '') ?? []
  return bits ? { bitWidth: Number(bits), isSigned: !unsigned } : undefined
}

export function timeUnitOf({ logical_type: logical, converted_type: converted }: SchemaElement): TimeUnit {
  if (logical && 'unit' in logical) return logical.unit
  return converted?.endsWith('MICROS') ? 'MICROS' : 'MILLIS'
}

const BY_ANNOTATION: Readonly<Record<string, PrimitiveType>> = {
  UTF8: { kind: 'text' },
  STRING: { kind: 'text' },
  ENUM: { kind: 'text' },
  JSON: { kind: 'jsonb' },
  UUID: { kind: 'uuid' },
  DATE: { kind: 'date' },
  TIME: { kind: 'time' },
  TIME_MILLIS: { kind: 'time' },
  TIME_MICROS: { kind: 'time' },
  TIMESTAMP_MILLIS: { kind: 'timestamp' },
  TIMESTAMP_MICROS: { kind: 'timestamp' },
  INTERVAL: { kind: 'interval' },
  FLOAT16: { kind: 'float4' },
  GEOMETRY: { kind: 'geometry' },
  GEOGRAPHY: { kind: 'geometry' },
  NULL: { kind: 'unknown' },
}

const BY_PHYSICAL_TYPE: Readonly<Record<string, PrimitiveType>> = {
  BOOLEAN: { kind: 'bool' },
  INT32: { kind: 'int4' },
  INT64: { kind: 'int8' },
  INT96: { kind: 'timestamp', int96: true },
  FLOAT: { kind: 'float4' },
  DOUBLE: { kind: 'float8' },
}

export function primitiveOf(element: SchemaElement): PrimitiveType {
  const logical = element.logical_type
  if (logical?.type === 'TIMESTAMP') {
    return { kind: logical.isAdjustedToUTC ? 'timestamptz' : 'timestamp', nanos: logical.unit === 'NANOS' }
  }
  if (isWideDecimal(element)) return { kind: 'text' }
  const decimal = decimalOf(element)
  if (decimal) return { kind: 'numeric', precision: decimal.precision, scale: decimal.scale }
  const integer = integerOf(element)
  if (integer) return integerType(integer.isSigned ? integer.bitWidth : integer.bitWidth * 2)
  return BY_ANNOTATION[annotationOf(element) ?? ''] ?? BY_PHYSICAL_TYPE[element.type ?? ''] ?? { kind: 'bytea' }
}

export function integerType(bits: number): PrimitiveType {
  if (bits > 64) return { kind: 'numeric', precision: 20, scale: 0 }
  if (bits > 32) return { kind: 'int8' }
  return { kind: bits > 16 ? 'int4' : 'int2' }
}
