import { decimalText, hasNanos, type LakeType, lakeTypeOf, type PrimitiveType, type Value } from '../table/index.js'

const SCALAR_TYPES = {
  bool: 'BOOLEAN',
  int2: 'SMALLINT',
  int4: 'INTEGER',
  int8: 'BIGINT',
  float4: 'FLOAT',
  float8: 'DOUBLE',
  text: 'VARCHAR',
  jsonb: 'VARCHAR',
  bytea: 'BLOB',
  date: 'DATE',
  time: 'TIME',
  timestamp: 'TIMESTAMP',
  timestamptz: 'TIMESTAMPTZ',
  interval: 'INTERVAL',
  uuid: 'UUID',
} as const

/** The type in which a scan gives a column. */
export function typeSql(type: LakeType): string {
  switch (type.kind) {
    case 'numeric':
      return `DECIMAL(${type.precision},${type.scale})`
    case 'array':
      return `${typeSql(type.element)}[]`
    case 'composite':
      return `STRUCT(${type.fields.map((field, i) => `f${i + 1} ${typeSql(field.type)}`).join(', ')})`
    default:
      return SCALAR_TYPES[type.kind]
  }
}

export const identifier = (name: string): string => `"${name.replaceAll('"', '""')}"`

const blob = (bytes: Uint8Array): string => `unhex('${Buffer.from(bytes).toString('hex')}')`

/** A NUL cannot stand in a statement's text. */
export function textSql(text: string): string {
  return text.includes('\0') ? `decode(${blob(Buffer.from(text))})` : `'${text.replaceAll("'", "''")}'`
}

export function valueSql(value: Value | null, type: PrimitiveType): string {
  return `CAST(${value === null ? 'NULL' : untyped(value, type)} AS ${typeSql(lakeTypeOf(type))})`
}

function untyped(value: Value, type: PrimitiveType): string {
  switch (type.kind) {
    case 'numeric':
      return `'${decimalText(value as bigint, type.scale)}'`
    case 'text':
      return textSql(Buffer.from(value as Uint8Array).toString())
    case 'uuid':
      return `'${Buffer.from(value as Uint8Array).toString('hex')}'`
    case 'date':
      return `DATE '1970-01-01' + CAST(${value} AS INTEGER)`
    case 'time':
      return `make_timestamp(CAST(${value} AS BIGINT))`
    case 'timestamp':
    case 'timestamptz':
      return `make_${type.kind}(CAST(${hasNanos(type) ? (value as bigint) / 1000n : value} AS BIGINT))`
    default:
      return value instanceof Uint8Array ? blob(value) : `'${Object.is(value, -0) ? '-0.0' : value}'`
  }
}
