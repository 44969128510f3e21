import {
  type Field,
  type PrimitiveType,
  type StoredType,
  type StoredValue,
  signedFromBytes,
  uuidBytes,
} from '../table/index.js'

type Annotations = Readonly<{ logicalType?: string; precision?: number; scale?: number; 'adjust-to-utc'?: boolean }>

export type AvroField = Readonly<{ name: string; type: AvroSchema; 'field-id'?: number; default?: null }>
export type AvroRecordSchema = Readonly<{ type: 'record'; name: string; fields: readonly AvroField[] }>

type AvroPrimitive = 'null' | 'boolean' | 'int' | 'long' | 'float' | 'double' | 'bytes' | 'string' | 'fixed' | 'enum'

type AvroDefinition = Annotations &
  (
    | AvroRecordSchema
    | Readonly<{ type: 'array'; items: AvroSchema; 'element-id'?: number }>
    | Readonly<{ type: 'map'; values: AvroSchema }>
    | Readonly<{ type: AvroPrimitive; name?: string; size?: number }>
  )

/** A string is a primitive's name, or that of a type defined earlier; an array is a union. */
export type AvroSchema = string | AvroDefinition | readonly AvroSchema[]

const PRIMITIVES = ['null', 'boolean', 'int', 'long', 'float', 'double', 'bytes', 'string']

export const isUnion = (schema: AvroSchema): schema is readonly AvroSchema[] => Array.isArray(schema)

/** Replaces every name by its definition. A recursive type has no place in a table, and is not found. */
export function expand(schema: AvroSchema, defined = new Map<string, AvroDefinition>()): AvroSchema {
  if (isUnion(schema)) return schema.map((branch) => expand(branch, defined))
  const shortName = (name: string): string => name.slice(name.lastIndexOf('.') + 1)
  if (typeof schema === 'string') {
    const found = PRIMITIVES.includes(schema) ? { type: schema as AvroPrimitive } : defined.get(shortName(schema))
    if (!found) throw new Error(`type "${schema}" is undefined or recursive`)
    return found
  }
  let whole = schema
  if (schema.type === 'array') whole = { ...schema, items: expand(schema.items, defined) }
  if (schema.type === 'map') whole = { ...schema, values: expand(schema.values, defined) }
  if (schema.type === 'record') {
    whole = { ...schema, fields: schema.fields.map((field) => ({ ...field, type: expand(field.type, defined) })) }
  }
  if ('name' in whole && whole.name) defined.set(shortName(whole.name), whole)
  return whole
}

/** The type of an expanded schema's values, when they are not null. */
export function withoutNull(schema: AvroSchema): AvroDefinition {
  if (!isUnion(schema)) return schema as AvroDefinition
  const [only = { type: 'null' }, ...others] = schema.map(withoutNull).filter(({ type }) => type !== 'null')
  if (others.length > 0) throw new Error('unions of several types are not supported')
  return only
}

/** A type, with the way from what avsc decodes to that type's values. */
type AvroReading<Type = StoredType> = Readonly<{ type: Type; decode(raw: unknown): StoredValue }>

export function avroDecoder(schema: AvroSchema): AvroReading {
  const { type, decode } = readingOf(withoutNull(schema))
  return { type, decode: (raw) => (raw === null ? null : decode(raw)) }
}

function readingOf(schema: AvroDefinition): AvroReading {
  switch (schema.type) {
    case 'record': {
      const members = schema.fields.map((field) => ({ ...field, ...avroDecoder(field.type) }))
      const fields = members.map(({ name, type, 'field-id': id }): Field => ({ name, type, id }))
      const decode = (raw: unknown): StoredValue =>
        Object.values(raw as object).map((value, i) => members[i]?.decode(value) ?? null)
      return { type: { kind: 'struct', fields }, decode }
    }
    case 'array': {
      const item = avroDecoder(schema.items)
      const decode = (raw: unknown): StoredValue => (raw as unknown[]).map(item.decode)
      // Iceberg stores a map whose keys are not strings as an array of pairs.
      const [key, value] = schema.logicalType === 'map' && item.type.kind === 'struct' ? item.type.fields : []
      if (key && value) return { type: { kind: 'map', key: key.type, value: value.type }, decode }
      return { type: { kind: 'list', element: item.type }, decode }
    }
    case 'map': {
      const value = avroDecoder(schema.values)
      return {
        type: { kind: 'map', key: { kind: 'text' }, value: value.type },
        decode: (raw) => Object.entries(raw as object).map(([key, item]) => [Buffer.from(key), value.decode(item)]),
      }
    }
    default:
      return logicalReading(schema) ?? plainReading(schema.type)
  }
}

const unchanged = (raw: unknown): StoredValue => raw as StoredValue

const PLAIN_KINDS = {
  null: 'unknown',
  boolean: 'bool',
  int: 'int4',
  long: 'int8',
  float: 'float4',
  double: 'float8',
  bytes: 'bytea',
  fixed: 'bytea',
  string: 'text',
  enum: 'text',
} as const

function plainReading(leaf: AvroPrimitive): AvroReading<PrimitiveType> {
  const kind = PLAIN_KINDS[leaf]
  return { type: { kind }, decode: kind === 'text' ? (raw) => Buffer.from(raw as string) : unchanged }
}

function logicalReading(schema: Annotations): AvroReading<PrimitiveType> | undefined {
  const { logicalType = '', precision = 38, scale = 0 } = schema
  if (logicalType === 'date') return { type: { kind: 'date' }, decode: unchanged }
  if (logicalType === 'decimal') {
    return { type: { kind: 'numeric', precision, scale }, decode: (raw) => signedFromBytes(raw as Uint8Array) }
  }
  if (logicalType === 'uuid') {
    return { type: { kind: 'uuid' }, decode: (raw) => (typeof raw === 'string' ? uuidBytes(raw) : unchanged(raw)) }
  }
  const [, local, what, unit] = /^(local-)?(time|timestamp)-(millis|micros|nanos)$/.exec(logicalType) ?? []
  if (!unit) return undefined
  const decode = unit === 'millis' ? (raw: unknown) => BigInt(raw as number) * 1000n : unchanged
  if (what === 'time') return { type: { kind: 'time' }, decode }
  const kind = local || schema['adjust-to-utc'] === false ? 'timestamp' : 'timestamptz'
  return { type: { kind, nanos: unit === 'nanos' }, decode }
}
