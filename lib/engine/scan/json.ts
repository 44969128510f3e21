import type { PrimitiveType } from '../../lake/table/index.js'
import { textSql } from './syntax.js'

// JSON is put together as text, because DuckDB's own nesting reads numbers back as doubles. NULL in gives NULL out.

const orNull = (json: string): string => `coalesce(${json}, 'null')`
const quote = (text: string): string => `CAST(to_json(${text}) AS VARCHAR)`

/** The JSON that PostgreSQL's `to_jsonb` makes of a value, with time stamps in UTC. */
export function primitiveJson(sql: string, type: PrimitiveType): string {
  const text = `CAST(${sql} AS VARCHAR)`
  switch (type.kind) {
    case 'bool':
    case 'int2':
    case 'int4':
    case 'int8':
    case 'jsonb':
    case 'variant':
      return text
    case 'numeric':
      // DuckDB leaves out the zero of 0.5 when the type has no whole digits.
      return type.precision === type.scale ? `replace(${text}, '.', '0.')` : text
    case 'float4':
    case 'float8':
      return `CASE ${text} WHEN 'inf' THEN '"Infinity"' WHEN '-inf' THEN '"-Infinity"' WHEN 'nan' THEN '"NaN"' WHEN '-nan' THEN '"NaN"' ELSE ${text} END`
    case 'bytea':
    case 'geometry':
      return quote(`'\\x' || lower(hex(${sql}))`)
    case 'timestamp':
      return quote(`replace(${text}, ' ', 'T')`)
    case 'timestamptz':
      return quote(`replace(CAST(timezone('UTC', ${sql}) AS VARCHAR), ' ', 'T') || '+00:00'`)
    default:
      return quote(text)
  }
}

export function variantJson(variant: string): string {
  // DuckDB writes NaN and the infinities bare. Strings are matched too, so that nothing inside one is touched.
  const stringOrNonFinite = `'"((?:[^"\\\\]|\\\\.)*)"|(NaN|-?Infinity)'`
  return `regexp_replace(CAST(CAST(${variant} AS JSON) AS VARCHAR), ${stringOrNonFinite}, '"\\1\\2"', 'g')`
}

export function arrayJson(list: string, item: string, itemJson: string): string {
  return `('[' || array_to_string(list_transform(${list}, lambda ${item}: ${orNull(itemJson)}), ',') || ']')`
}

/** A key that is not a string becomes the string of its JSON. */
export function mapJson(entries: string, entry: string, keyJson: string, valueJson: string): string {
  const key = `CASE WHEN starts_with(${keyJson}, '"') THEN ${keyJson} ELSE ${quote(orNull(keyJson))} END`
  const member = `${key} || ':' || ${orNull(valueJson)}`
  return `('{' || array_to_string(list_transform(${entries}, lambda ${entry}: ${member}), ',') || '}')`
}

export function objectJson(members: readonly Readonly<{ name: string; json: string }>[]): string {
  const parts = members.map(
    ({ name, json }, i) => `${textSql(`${i > 0 ? ',' : ''}${JSON.stringify(name)}:`)}, ${orNull(json)}`,
  )
  return `concat(${[`'{'`, ...parts, `'}'`].join(', ')})`
}
