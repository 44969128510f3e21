import { SqlError } from '../../../common/errors/index.js'
import type { AvroField, AvroSchema } from '../../formats/index.js'
import { type Field, hasNanos, type StoredType, type Value } from '../../table/index.js'
import type { PartitionSpec } from '../metadata.js'
import { leavesOf } from '../schema.js'
import { signedBytes } from '../single-value.js'
import { type Transform, transformOf } from '../transforms.js'

type PartitionColumn = Readonly<{ id: number; name: string; source: Field; transform: Transform }>

export function partitionColumns(spec: PartitionSpec, fields: readonly Field[]): PartitionColumn[] {
  const leaves = leavesOf(fields)
  return spec.fields.map(({ name, transform: text, 'field-id': id, 'source-id': sourceId }) => {
    const source = leaves.find((field) => field.id === sourceId)
    const transform = source && transformOf(text, source.type)
    if (source && transform) return { id, name, source, transform }
    throw new SqlError('feature_not_supported', `cannot compute partition field "${name}" with transform "${text}"`)
  })
}

/** Avro allows few characters in a name. Readers go by the id. */
export function partitionAvroField({ id, name, transform }: PartitionColumn): AvroField {
  const escaped = name.replace(/\W/gu, (character) => `_x${character.codePointAt(0)?.toString(16).toUpperCase()}`)
  const type = ['null', avroType(transform.resultType, `fixed_${id}`)]
  return { name: /^[a-z]/i.test(escaped) ? escaped : `p${escaped}`, type, default: null, 'field-id': id }
}

const AVRO_PRIMITIVES: Readonly<Record<string, string>> = {
  bool: 'boolean',
  int4: 'int',
  int8: 'long',
  float4: 'float',
  float8: 'double',
  text: 'string',
}

const decimalBytes = (precision: number): number => signedBytes(10n ** BigInt(precision) - 1n).length

function avroType(type: StoredType, name: string): AvroSchema {
  switch (type.kind) {
    case 'date':
      return { type: 'int', logicalType: 'date' }
    case 'time':
      return { type: 'long', logicalType: 'time-micros' }
    case 'timestamp':
    case 'timestamptz': {
      const logicalType = hasNanos(type) ? 'timestamp-nanos' : 'timestamp-micros'
      return { type: 'long', logicalType, 'adjust-to-utc': type.kind === 'timestamptz' }
    }
    case 'numeric': {
      const { precision, scale } = type
      return { type: 'fixed', name, size: decimalBytes(precision), logicalType: 'decimal', precision, scale }
    }
    case 'uuid':
      return { type: 'fixed', name, size: 16, logicalType: 'uuid' }
    case 'bytea':
      return type.length === undefined ? 'bytes' : { type: 'fixed', name, size: type.length }
    default:
      return AVRO_PRIMITIVES[type.kind] ?? 'int'
  }
}

export function partitionAvroValue(value: Value | null, type: StoredType): unknown {
  if (value instanceof Uint8Array) return type.kind === 'text' ? Buffer.from(value).toString() : Buffer.from(value)
  return value !== null && type.kind === 'numeric' ? signedBytes(value as bigint, decimalBytes(type.precision)) : value
}
