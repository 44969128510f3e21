import {
  decimalText,
  type Field,
  hasNanos,
  lakeTypeOf,
  type PrimitiveType,
  type StoredType,
  type StoredValue,
  type Value,
} from '../../lake/table/index.js'
import { arrayJson, mapJson, objectJson, primitiveJson } from './json.js'
import { blobSql, textSql, typeSql } from './syntax.js'

export function structSql(fields: readonly Field[], values: readonly string[], json: boolean): string {
  if (json) return objectJson(fields.map(({ name }, i) => ({ name, json: values[i] as string })))
  return `{${values.map((value, i) => `f${i + 1}: ${value}`).join(', ')}}`
}

/** A constant in the form that a scan gives it. */
export function literalSql(value: StoredValue, type: StoredType, insideJson = false): string {
  const json = insideJson || lakeTypeOf(type).kind === 'jsonb'
  const sqlType = json ? 'VARCHAR' : typeSql(lakeTypeOf(type))
  if (value === null) return `CAST(NULL AS ${sqlType})`
  const items = value as readonly StoredValue[]
  switch (type.kind) {
    case 'list': {
      const list = `[${items.map((item) => literalSql(item, type.element, json)).join(', ')}]`
      return json ? arrayJson(`CAST(${list} AS VARCHAR[])`, 'item', 'item') : `CAST(${list} AS ${sqlType})`
    }
    case 'map': {
      const pairs = (items as readonly (readonly [StoredValue, StoredValue])[]).map(
        ([key, item]) => `[${literalSql(key, type.key, true)}, ${literalSql(item, type.value, true)}]`,
      )
      return mapJson(`CAST([${pairs.join(', ')}] AS VARCHAR[][])`, 'pair', 'pair[1]', 'pair[2]')
    }
    case 'struct': {
      const values = type.fields.map((field, i) => literalSql(items[i] ?? null, field.type, json))
      return structSql(type.fields, values, json)
    }
    default:
      return json ? primitiveJson(valueSql(value as Value, type), type) : valueSql(value as Value, type)
  }
}

function valueSql(value: Value | null, type: PrimitiveType): string {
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
      return value instanceof Uint8Array ? blobSql(value) : `'${Object.is(value, -0) ? '-0.0' : value}'`
  }
}
