import { type Condition, SQLSTATE } from '../../common/errors/index.js'
import { type Datum, type SqlType, stringLiteral, TYPES } from '../../common/types/index.js'
import { floorDivide, MILLIS_PER_DAY } from '../../lake/table/index.js'

/** The type DECIMAL(precision, scale). No value is further from zero than `magnitude`. */
export type DecimalDigits = Readonly<{ precision: number; scale: number; magnitude: number }>

/** An expression in Trino's dialect. Its SQL can be an operand without parentheses. */
export type TrinoValue = Readonly<{
  sql: string
  type: SqlType
  /** A numeric without them is PostgreSQL's text of the number, which can only be returned. */
  digits?: DecimalDigits
  /** Of an integer column: no value is further from zero than this. */
  magnitude?: number
  constant?: Datum
}>

/** Thrown for a part of a plan that Trino cannot run with PostgreSQL's meaning. The message names the part. */
export class NotForTrino extends Error {}

export function decline(what: string): never {
  throw new NotForTrino(what)
}

export const MAX_PRECISION = 38

const TYPE_NAMES: Readonly<Record<string, string>> = {
  bool: 'BOOLEAN',
  int2: 'SMALLINT',
  int4: 'INTEGER',
  int8: 'BIGINT',
  float4: 'REAL',
  float8: 'DOUBLE',
  text: 'VARCHAR',
  varchar: 'VARCHAR',
  name: 'VARCHAR',
  date: 'DATE',
  timestamp: 'TIMESTAMP(6)',
  timestamptz: 'TIMESTAMP(6) WITH TIME ZONE',
  uuid: 'UUID',
  bytea: 'VARBINARY',
}

/** For any type but numeric. */
export function typed(sql: string, type: SqlType): TrinoValue {
  return { sql: `CAST(${sql} AS ${TYPE_NAMES[type.name] ?? decline(`a value of type ${type.name}`)})`, type }
}

export function decimal(sql: string, precision: number, scale: number, magnitude = Infinity): TrinoValue {
  const digits = { precision, scale, magnitude: Math.min(magnitude, 0.99999 * 10 ** (precision - scale)) }
  return { sql: `CAST(${sql} AS DECIMAL(${precision}, ${scale}))`, type: TYPES.numeric, digits }
}

/** An expression that fails the query as PostgreSQL would. */
export const raise = (condition: Condition, message: string): string =>
  `fail(${stringLiteral(`LW${SQLSTATE[condition]}${message}`)})`

export function constant(value: Datum, type: SqlType): TrinoValue {
  if (type.name === 'numeric') return { ...numericConstant(value as string | null), constant: value }
  return { ...typed(value === null ? 'NULL' : literalSql(value, type), type), constant: value }
}

function numericConstant(text: string | null): TrinoValue {
  if (text === null) return decimal('NULL', 1, 0, 0)
  const [, whole, fraction = ''] = /^-?(\d+)(?:\.(\d+))?$/.exec(text) ?? []
  const precision = (whole?.length ?? Infinity) + fraction.length
  if (precision > MAX_PRECISION) decline(`the number ${text}`)
  return decimal(stringLiteral(text), precision, fraction.length, Math.abs(Number(text)))
}

function literalSql(value: Datum, { name }: SqlType): string {
  switch (name) {
    case 'date':
      return stringLiteral(momentText(Number(value) * MILLIS_PER_DAY).slice(0, 10))
    case 'timestamp':
    case 'timestamptz': {
      const millis = typeof value === 'bigint' ? floorDivide(value, 1000n) : decline('an infinite timestamp')
      const micros = String((value as bigint) - millis * 1000n).padStart(3, '0')
      return `TIMESTAMP '${momentText(Number(millis))}${micros}${name === 'timestamptz' ? ' UTC' : ''}'`
    }
    case 'bytea':
      return `X'${Buffer.from(value as Uint8Array).toString('hex')}'`
    default:
      return stringLiteral(Object.is(value, -0) ? '-0' : String(value))
  }
}

function momentText(millis: number): string {
  const date = new Date(millis)
  const year = date.getUTCFullYear()
  if (!(year >= 1 && year <= 9999)) decline('a date outside the years 1 to 9999')
  return date.toISOString().slice(0, -1).replace('T', ' ')
}
