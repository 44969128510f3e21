import type { Interval } from '../../../common/types/index.js'
import { MICROS_PER_DAY } from '../../../lake/table/index.js'
import type { EngineValue } from '../value.js'
import { type CallContext, type SignatureTable, swapped, type Translation } from './translation.js'

export type IntervalParts = Readonly<{ months: string; days: string; micros: string }>

/** SQL for the three independent fields of an interval, each a BIGINT. A constant's zero is `0`. */
export function partsOf({ sql, constant }: EngineValue): IntervalParts {
  if (constant) {
    const { months, days, micros } = constant as Interval
    const literal = (part: number | bigint): string => (Number(part) === 0 ? '0' : `CAST(${part} AS BIGINT)`)
    return { months: literal(months), days: literal(days), micros: literal(micros) }
  }
  return {
    months: `(year(${sql}) * 12 + month(${sql}))`,
    days: `day(${sql})`,
    micros: `(hour(${sql}) * 3600000000 + minute(${sql}) * 60000000 + microsecond(${sql}))`,
  }
}

export function intervalOf({ months = '0', days = '0', micros = '0' }: Partial<IntervalParts>): string {
  const terms = [
    months !== '0' && `to_months(CAST(${months} AS INTEGER))`,
    days !== '0' && `to_days(CAST(${days} AS INTEGER))`,
    micros !== '0' && `to_microseconds(CAST(${micros} AS BIGINT))`,
  ]
  return `(${terms.filter(Boolean).join(' + ') || 'to_days(0)'})`
}

/** The length by which PostgreSQL compares intervals. DuckDB's own order is another where the fields differ in sign. */
export function spanOf(value: EngineValue): string {
  const { months, days, micros } = partsOf(value)
  return `(CAST(${months} * 30 + ${days} AS HUGEINT) * ${MICROS_PER_DAY} + ${micros})`
}

/** Whether any field exceeds a thousand years. Arithmetic on shorter intervals overflows nothing. */
export const isLong = ({ sql }: EngineValue): string =>
  `abs(year(${sql})) > 1000 OR abs(day(${sql})) > 365000 OR abs(hour(${sql})) > 8760000`

/** A fraction of a day spills into the time. The rules for a fraction of a month are left to PostgreSQL. */
export function scaled(
  parts: IntervalParts,
  operator: '*' | '/',
  factor: string,
): Readonly<{ odd: string; sql: string }> {
  const scale = (part: string): string => (part === '0' ? part : `(CAST(${part} AS DOUBLE) ${operator} ${factor})`)
  const [months, days, micros] = [scale(parts.months), scale(parts.days), scale(parts.micros)]
  const spilled = `(CAST((${days} - trunc(${days})) * 86400 * 1e6 AS BIGINT) / 1e6 * 1e6)`
  const odd = [
    `NOT isfinite(${factor} ${operator} ${factor}) OR abs(${micros}) > 1e18`,
    months !== '0' && `abs(${months}) > 1e9 OR ${months} <> trunc(${months})`,
    days !== '0' && `abs(${days}) > 1e9 OR abs(${days} - trunc(${days})) > 0.9999999`,
  ]
  const sql =
    days === '0'
      ? intervalOf({ months, micros: `${micros} + 0 * ${factor}` })
      : intervalOf({ months, days: `trunc(${days})`, micros: `${micros} + ${spilled}` })
  return { odd: odd.filter(Boolean).join(' OR '), sql }
}

const scaling =
  (operator: '*' | '/') =>
  (call: CallContext, interval: EngineValue, factor: EngineValue): string => {
    const { odd, sql } = scaled(partsOf(interval), operator, factor.sql)
    return call.unless(odd, sql)
  }

const combined =
  (operator: string): Translation =>
  (call, a, b) =>
    call.unless(`${isLong(a)} OR ${isLong(b)}`, `${a.sql} ${operator} ${b.sql}`)

export const INTERVAL_FUNCTIONS: SignatureTable = {
  '+(interval,interval)': combined('+'),
  '-(interval,interval)': combined('-'),
  '-(interval)': (call, value) => call.unless(isLong(value), `-${value.sql}`),
  '*(interval,float8)': scaling('*'),
  '*(float8,interval)': swapped(scaling('*')),
  '/(interval,float8)': scaling('/'),
  'cast(time,interval)': 'to_microseconds(epoch_us($1))',
}
