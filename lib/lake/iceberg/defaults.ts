import { SqlError } from '../../common/errors/index.js'
import { escapedLiteral } from '../../common/types/index.js'
import {
  hasNanos,
  MILLIS_PER_DAY,
  PROPERTY_PREFIXES,
  type PrimitiveType,
  parseDecimal,
  type StoredType,
  type StoredValue,
  uuidBytes,
  type Value,
} from '../table/index.js'
import type { IcebergType, Schema } from './metadata.js'

/** Reads a default, which is in the specification's JSON form for single values. */
export function parseDefault(json: unknown, type: StoredType, column: string): StoredValue {
  try {
    return parseValue(json, type)
  } catch (cause) {
    throw new SqlError('data_corrupted', `column "${column}" has an invalid default value`, { cause })
  }
}

/** The values that the specification has writers supply, as the properties in which a table keeps its defaults. */
export function writeDefaultsOf({ fields }: Schema): Record<string, string> {
  const defaults = fields.flatMap(({ id, type, 'write-default': json }) => {
    const text = json === undefined || json === null ? undefined : inputText(json, type)
    return text === undefined ? [] : [[PROPERTY_PREFIXES.default + id, escapedLiteral(text)]]
  })
  return Object.fromEntries(defaults)
}

/** What PostgreSQL reads as the value. Undefined for all but a primitive and a list of them. */
function inputText(json: unknown, type: IcebergType): string | undefined {
  if (typeof type === 'string') return /^(binary|fixed)/.test(type) ? `\\x${json}` : String(json)
  if (type.type !== 'list' || typeof type.element !== 'string' || !Array.isArray(json)) return undefined
  const quoted = (item: unknown): string => `"${inputText(item, type.element)?.replace(/["\\]/g, '\\$&')}"`
  return `{${json.map((item) => (item === null ? 'NULL' : quoted(item)))}}`
}

function parseValue(json: unknown, type: StoredType): StoredValue {
  if (json === null || json === undefined) return null
  switch (type.kind) {
    case 'list':
      return (json as unknown[]).map((item) => parseValue(item, type.element))
    case 'map': {
      const { keys, values } = json as { keys: unknown[]; values: unknown[] }
      return keys.map((key, i) => [parseValue(key, type.key), parseValue(values[i], type.value)])
    }
    case 'struct':
      return type.fields.map((field) => {
        const member = (json as Record<string, unknown>)[String(field.id)]
        return member === undefined ? (field.initialDefault ?? null) : parseValue(member, field.type)
      })
    default:
      return parsePrimitive(String(json), type)
  }
}

function parsePrimitive(text: string, type: PrimitiveType): Value {
  switch (type.kind) {
    case 'bool':
      return matching(text, /^(true|false)$/)[0] === 'true'
    case 'int4':
      return Number(BigInt(text))
    case 'int8':
      return BigInt(text)
    case 'float4':
    case 'float8':
      return Number(matching(text, /^(NaN|-?Infinity|-?[\d.]+(e[-+]?\d+)?)$/i)[0])
    case 'numeric':
      return parseDecimal(text, type.scale)?.floor ?? invalid(text)
    case 'text':
      return Buffer.from(text)
    case 'uuid':
      return uuidBytes(matching(text, /^[\da-f-]{36}$/i)[0])
    case 'bytea':
      return Buffer.from(matching(text, /^([\da-f]{2})*$/i)[0], 'hex')
    case 'date':
      return Number(nanosOf(text) / 1_000_000n) / MILLIS_PER_DAY
    case 'time':
      return nanosOf(`1970-01-01T${text}`) / 1000n
    case 'timestamp':
    case 'timestamptz':
      return nanosOf(text) / (hasNanos(type) ? 1n : 1000n)
    default:
      return invalid(text)
  }
}

function invalid(text: string): never {
  throw new Error(`"${text}" is not a value of its type`)
}

const matching = (text: string, pattern: RegExp): RegExpExecArray => pattern.exec(text) ?? invalid(text)

/** A date alone is taken too, as the default of a date column that became a timestamp. */
function nanosOf(text: string): bigint {
  const pattern = /^([-+]?\d+-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:\.(\d{1,9}))?(Z|[-+]\d\d:\d\d)?)?$/
  const [, date, clock = '00:00', fraction = '', zone = 'Z'] = matching(text, pattern)
  return BigInt(Date.parse(`${date}T${clock}${zone}`)) * 1_000_000n + BigInt(fraction.padEnd(9, '0'))
}
