import { SqlError } from '../../common/errors/index.js'
import { type Datum, type Interval, type ScalarName, type SqlType, stringLiteral } from '../../common/types/index.js'
import { checkFiniteInterval, INT64_MAX } from '../encoding/index.js'

const ENGINE_TYPES: Readonly<Record<ScalarName, string>> = {
  bool: 'BOOLEAN',
  bytea: 'BLOB',
  name: 'VARCHAR',
  int8: 'BIGINT',
  int2: 'SMALLINT',
  int4: 'INTEGER',
  text: 'VARCHAR',
  float4: 'FLOAT',
  float8: 'DOUBLE',
  bpchar: 'VARCHAR',
  varchar: 'VARCHAR',
  date: 'DATE',
  time: 'TIME',
  timestamp: 'TIMESTAMP',
  timestamptz: 'TIMESTAMPTZ',
  interval: 'INTERVAL',
  numeric: 'VARCHAR',
  uuid: 'UUID',
  jsonb: 'VARCHAR',
}

/** DuckDB's type for a portable type. A numeric has no fixed form, so it is PostgreSQL's text of the number. */
export function engineType(type: SqlType): string {
  if (type.element) return `${engineType(type.element)}[]`
  if (type.fields) return `STRUCT(${type.fields.map((field, i) => `f${i + 1} ${engineType(field.type)}`).join(', ')})`
  if (!Object.hasOwn(ENGINE_TYPES, type.name)) throw new Error(`type ${type.name} has no form in the engine`)
  return ENGINE_TYPES[type.name as ScalarName]
}

/** An exact constant of type `engineType(type)`, safe to use as an operand without parentheses. */
export function literalSql(value: Datum, type: SqlType): string {
  return `CAST(${untypedLiteral(value, type)} AS ${engineType(type)})`
}

function untypedLiteral(value: Datum, type: SqlType): string {
  if (value === null) return 'NULL'
  const { element, fields } = type
  const items = value as readonly Datum[]
  if (element) return `[${items.map((item) => literalSql(item, element)).join(', ')}]`
  if (fields)
    return `{${fields.map((field, i) => `f${i + 1}: ${literalSql(items[i] ?? null, field.type)}`).join(', ')}}`
  switch (type.name) {
    case 'bool':
    case 'int2':
    case 'int4':
    case 'int8':
      return String(value)
    case 'float4':
    case 'float8':
      // Bare digits would be read as a DECIMAL, whose conversion to a float is not exact.
      return Object.is(value, -0) ? `'-0.0'` : `'${value}'`
    case 'bytea':
      return `unhex('${Buffer.from(value as Uint8Array).toString('hex')}')`
    case 'date':
      return infinity(value) ?? `DATE '1970-01-01' + CAST(${value} AS INTEGER)`
    case 'time':
      return `'${clock(value as bigint)}'`
    case 'timestamp':
      return infinity(value) ?? `make_timestamp(${epochMicros(value as bigint)})`
    case 'timestamptz':
      return infinity(value) ?? `make_timestamptz(${epochMicros(value as bigint)})`
    case 'interval':
      return intervalLiteral(value as Interval)
    default:
      return quoted(value as string)
  }
}

function quoted(text: string): string {
  // A NUL would end the statement's text, or pass for a scan marker.
  if (text.includes('\0')) {
    throw new SqlError('character_not_in_repertoire', 'invalid byte sequence for encoding "UTF8": 0x00')
  }
  return stringLiteral(text)
}

function infinity(value: Datum): string | undefined {
  if (value === Infinity) return `'infinity'`
  return value === -Infinity ? `'-infinity'` : undefined
}

function clock(micros: bigint): string {
  const seconds = micros / 1_000_000n
  const parts = [seconds / 3600n, (seconds / 60n) % 60n, seconds % 60n].map((part) => String(part).padStart(2, '0'))
  return `${parts.join(':')}.${String(micros % 1_000_000n).padStart(6, '0')}`
}

/** PostgreSQL counts from 2000, so its timestamps reach thirty years further than DuckDB's. */
function epochMicros(micros: bigint): string {
  if (micros >= INT64_MAX) throw new SqlError('datetime_field_overflow', 'timestamp out of range')
  return `CAST(${micros} AS BIGINT)`
}

function intervalLiteral(interval: Interval): string {
  checkFiniteInterval(interval)
  const { months, days, micros } = interval
  const time = `to_microseconds(CAST(${micros} AS BIGINT))`
  return `to_months(CAST(${months} AS INTEGER)) + to_days(CAST(${days} AS INTEGER)) + ${time}`
}

/** A function's result type is fixed when it is registered, so each type has a function of its own. */
export function postgresCallName(result: SqlType): string {
  const spelled = engineType(result).toLowerCase().replaceAll('[]', '_list').replaceAll(')', '_end')
  return `lakewire_postgres_${spelled.replace(/\W+/g, '_')}`
}

/** An expression of type `engineType(result)` that hands `fragment.calls[call]` to PostgreSQL. */
export function postgresCallSql(call: number, args: readonly string[], result: SqlType): string {
  return `${postgresCallName(result)}(${[call, ...args].join(', ')})`
}
