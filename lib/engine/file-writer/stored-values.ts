// Turns values as the engine computes them into the types that Iceberg prescribes for Parquet.

import { identifier } from '../../common/types/index.js'
import type { IcebergField, IcebergType } from '../../lake/iceberg/index.js'
import {
  type Field,
  hasNanos,
  isNested,
  lakeTypeOf,
  type PrimitiveType,
  type StoredType,
} from '../../lake/table/index.js'
import { raise } from '../dialect/index.js'
import { textSql, typeSql } from '../scan/index.js'
import { type FileWriterPlan, icebergFieldOf } from './file-writer-plan.js'

/** `json` is set inside a value that clients see as jsonb, whose scalars all arrive as text. */
type ValuePosition = Readonly<{ column: string; json: boolean; depth: number }>

type ChildField = Readonly<{ name: string; id: number; required: boolean; type: StoredType; declared: IcebergType }>

/** The parts of a nested type, which only the schema has the ids of. */
function childrenOf(type: StoredType, declared: IcebergType): ChildField[] {
  if (typeof declared === 'string') return []
  const isRequired = (flag: string): boolean => Reflect.get(declared, flag) === true
  if (type.kind === 'list' && declared.type === 'list') {
    const [id, required] = [declared['element-id'], isRequired('element-required')]
    return [{ name: 'element', id, required, type: type.element, declared: declared.element }]
  }
  if (type.kind === 'map' && declared.type === 'map') {
    const required = isRequired('value-required')
    return [
      { name: 'key', id: declared['key-id'], required: true, type: type.key, declared: declared.key },
      { name: 'value', id: declared['value-id'], required, type: type.value, declared: declared.value },
    ]
  }
  if (type.kind !== 'struct' || declared.type !== 'struct') return []
  return declared.fields.map((field, i) => ({ ...field, type: (type.fields[i] as Field).type, declared: field.type }))
}

/** An entry of the FIELD_IDS option of DuckDB's COPY. */
export function fieldIdsSql(name: string, id: number, type: StoredType, declared: IcebergType): string {
  const children = childrenOf(type, declared).map((one) => fieldIdsSql(one.name, one.id, one.type, one.declared))
  return `${identifier(name)}: ${children.length > 0 ? `{__duckdb_field_id: ${id}, ${children.join(', ')}}` : id}`
}

/** The Iceberg name of a part of the type that DuckDB cannot write, or cannot carry from one file to another. */
export function unwritablePart(type: StoredType, declared: IcebergType): string | undefined {
  if (typeof declared !== 'string') {
    const children = childrenOf(type, declared)
    if (children.length === 0) return 'struct<>'
    return children.map((child) => unwritablePart(child.type, child.declared)).find(Boolean)
  }
  const special = hasNanos(type) || 'length' in type || ['variant', 'geometry', 'unknown'].includes(type.kind)
  return special ? declared : undefined
}

/** Whether every column takes any finite value of its type. */
export function storesAsGiven(plan: Pick<FileWriterPlan, 'fields' | 'schema'>): boolean {
  const takesAll = (type: StoredType, declared: IcebergType): boolean =>
    !(isNested(type) && lakeTypeOf(type).kind === 'jsonb') &&
    childrenOf(type, declared).every((child) => !child.required && takesAll(child.type, child.declared))
  return plan.fields.every((field) => {
    const [{ type }, { type: declared }] = [field, icebergFieldOf(field, plan)]
    return takesAll(type, declared) && !unwritablePart(type, declared)
  })
}

/**
 * Fails for a value that the column cannot hold. An unwritable column takes only nulls, and one that has a companion
 * gets the text of its numbers.
 */
export function storedSql(sql: string, { name, type, companion }: Field, declared: IcebergField): string {
  if (companion)
    return type.kind === 'list' ? `list_transform(${sql}, lambda e: ${numericText('e')})` : numericText(sql)
  const unwritable = unwritablePart(type, declared.type)
  if (!unwritable) return converted(sql, type, declared.type, { column: name, json: false, depth: 0 })
  const refusal = raise('feature_not_supported', `cannot write values of type ${unwritable} to column "${name}"`)
  return `CASE WHEN ${sql} IS NOT NULL THEN CAST(${refusal} AS INTEGER) END`
}

/** DuckDB leaves out the zero before the point of a decimal whose type has no digits there. */
function numericText(sql: string): string {
  const text = `CAST(${sql} AS VARCHAR)`
  const [precision, scale] = ['\\((\\d+)', '(\\d+)\\)'].map((part) => `regexp_extract(typeof(${sql}), '${part}', 1)`)
  return `CASE WHEN ${precision} <> '' AND ${precision} = ${scale} THEN replace(${text}, '.', '0.') ELSE ${text} END`
}

// JSON's strings are matched too, so that nothing inside one is touched.
const JSON_SCALAR = textSql(String.raw`"((?:[^"\\]|\\.)*)"|(-?\d[\d.eE+-]*|true|false)`)

function converted(sql: string, type: StoredType, declared: IcebergType, place: ValuePosition): string {
  if (!isNested(type)) return primitive(place.json ? parsed(sql, type, place) : sql, type, place)
  if (!place.json && lakeTypeOf(type).kind === 'jsonb') {
    // Numbers are quoted first, because DuckDB would read them as doubles.
    const quoted = `regexp_replace(lakewire_jsonb_text(${sql}), ${JSON_SCALAR}, '"\\1\\2"', 'g')`
    return converted(`CAST(CAST(${quoted} AS JSON) AS ${textualType(type)})`, type, declared, { ...place, json: true })
  }
  const item = `e${place.depth}`
  const children = childrenOf(type, declared)
  const parts = children.map((child, i) => {
    const part = type.kind === 'list' ? item : `struct_extract_at(${type.kind === 'map' ? item : sql}, ${i + 1})`
    const value = converted(part, child.type, child.declared, { ...place, depth: place.depth + 1 })
    const message = `null ${child.name} in column "${place.column}" violates not-null constraint`
    return child.required ? unless(`${part} IS NULL`, raise('not_null_violation', message), value) : value
  })
  const struct = `{${children.map(({ name }, i) => `${identifier(name)}: ${parts[i]}`).join(', ')}}`
  if (type.kind === 'struct') return `CASE WHEN ${sql} IS NOT NULL THEN ${struct} END`
  if (type.kind === 'list') return `list_transform(${sql}, lambda ${item}: ${parts[0]})`
  return `map_from_entries(list_transform(map_entries(${sql}), lambda ${item}: ${struct}))`
}

function textualType(type: StoredType): string {
  if (type.kind === 'list') return `${textualType(type.element)}[]`
  if (type.kind === 'map') return `MAP(VARCHAR, ${textualType(type.value)})`
  if (type.kind !== 'struct') return 'VARCHAR'
  return `STRUCT(${type.fields.map((field) => `${identifier(field.name)} ${textualType(field.type)}`).join(', ')})`
}

const unless = (odd: string, error: string, usual: string): string => `CASE WHEN ${odd} THEN ${error} ELSE ${usual} END`

/** The type in which a file holds a primitive. */
export const physicalType = (type: PrimitiveType): string =>
  type.kind === 'int2' ? 'INTEGER' : typeSql(lakeTypeOf(type))

/** A cast alone would round a number that has too many digits. */
function parsed(text: string, type: PrimitiveType, { column }: ValuePosition): string {
  if (type.kind === 'bytea') return `unhex(regexp_replace(${text}, '^\\\\x', ''))`
  const value = `CAST(${text} AS ${physicalType(type)})`
  if (!['int2', 'int4', 'int8', 'numeric'].includes(type.kind)) return value
  const exact = `regexp_full_match(${text}, '-?\\d+(\\.\\d{0,${type.kind === 'numeric' ? type.scale : 0}}0*)?')`
  const message = `column "${column}" cannot hold this value exactly`
  return unless(`NOT ${exact}`, raise('invalid_text_representation', message), value)
}

function primitive(sql: string, type: PrimitiveType, { column }: ValuePosition): string {
  const value = `CAST(${sql} AS ${physicalType(type)})`
  const cannotHold = (what: string): string => `column "${column}" cannot hold ${what}`
  switch (type.kind) {
    case 'numeric': {
      // The plan has already rounded it, and checked its size.
      const error = raise('numeric_value_out_of_range', cannotHold('NaN or infinity'))
      return unless(`typeof(${sql}) = 'VARCHAR' AND ${sql} IS NOT NULL AND TRY_${value} IS NULL`, error, value)
    }
    case 'date':
    case 'timestamp':
    case 'timestamptz':
      return unless(`isinf(${value})`, raise('datetime_field_overflow', cannotHold('infinity')), value)
    case 'time':
      return unless(`${value} = TIME '24:00:00'`, raise('datetime_field_overflow', cannotHold('24:00:00')), value)
    default:
      return value
  }
}
