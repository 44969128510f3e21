import { SqlError } from '../errors/index.js'

/** The value is `units` / 10^`scale`, and it prints with `scale` digits after the point. */
export type Decimal = Readonly<{ units: bigint; scale: number }>

/** A value of PostgreSQL's numeric type. NaN and the infinities are JavaScript's own, whose rules are the same. */
export type Numeric = Decimal | number

export const MAX_SCALE = 16_383
export const MAX_WHOLE_DIGITS = 131_072

const COMMON_POWERS = Array.from({ length: 80 }, (_, exponent) => 10n ** BigInt(exponent))

export const powerOfTen = (exponent: number): bigint => COMMON_POWERS[exponent] ?? 10n ** BigInt(exponent)

export const magnitudeOf = (units: bigint): bigint => (units < 0n ? -units : units)

export const overflow = (): SqlError => new SqlError('numeric_value_out_of_range', 'value overflows numeric format')

export type Rounding = 'nearest' | 'towardZero'

/** A half rounds away from zero. */
export function divideUnits(dividend: bigint, divisor: bigint, rounding: Rounding): bigint {
  const quotient = dividend / divisor
  if (rounding === 'towardZero' || 2n * magnitudeOf(dividend % divisor) < magnitudeOf(divisor)) return quotient
  return dividend < 0n === divisor < 0n ? quotient + 1n : quotient - 1n
}

/** A negative scale clears digits before the point. */
export function rescale(value: Decimal, scale: number, rounding: Rounding = 'nearest'): Decimal {
  if (scale === value.scale && scale >= 0) return value
  const units =
    scale >= value.scale
      ? value.units * powerOfTen(scale - value.scale)
      : divideUnits(value.units, powerOfTen(value.scale - scale), rounding)
  return scale < 0 ? { units: units * powerOfTen(-scale), scale: 0 } : { units, scale }
}
