import { stringLiteral } from '../../common/types/index.js'
import type { LakeType } from '../../lake/table/index.js'

const SCALAR_TYPES = {
  bool: 'BOOLEAN',
  int2: 'SMALLINT',
  int4: 'INTEGER',
  int8: 'BIGINT',
  float4: 'FLOAT',
  float8: 'DOUBLE',
  text: 'VARCHAR',
  jsonb: 'VARCHAR',
  'bare-numeric': 'VARCHAR',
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

export const blobSql = (bytes: Uint8Array): string => `unhex('${Buffer.from(bytes).toString('hex')}')`

/** A NUL cannot stand in a statement's text. */
export function textSql(text: string): string {
  return text.includes('\0') ? `decode(${blobSql(Buffer.from(text))})` : stringLiteral(text)
}
