import { magnitudeOf, type Numeric, powerOfTen } from './decimal.js'

/** Numerics compare as these fields do, one after another. Equal numbers of different scales have the same key. */
export type NumericKey = Readonly<{
  /** The place of the first digit plus `EXPONENT_BIAS`, with the number's sign. */
  exponent: number
  /** The first `MANTISSA_DIGITS` digits, rounded down. */
  mantissa: bigint
  /** The digits that rounding down took away, without trailing zeros. */
  rest: string
}>

export const MANTISSA_DIGITS = 38
export const EXPONENT_BIAS = 20_000

const INFINITE_EXPONENT = 1_000_000

export function numericKey(value: Numeric): NumericKey {
  if (typeof value === 'number') {
    return { exponent: INFINITE_EXPONENT * (Number.isNaN(value) ? 2 : Math.sign(value)), mantissa: 0n, rest: '' }
  }
  const { units, scale } = value
  const digits = String(magnitudeOf(units)).length
  const exponent = units === 0n ? 0 : (units < 0n ? -1 : 1) * (digits - scale + EXPONENT_BIAS)
  const excess = digits - MANTISSA_DIGITS
  if (excess <= 0) return { exponent, mantissa: units * powerOfTen(-excess), rest: '' }
  const unit = powerOfTen(excess)
  const below = ((units % unit) + unit) % unit
  const rest = String(below).padStart(excess, '0')
  let end = excess
  while (rest[end - 1] === '0') end--
  return { exponent, mantissa: (units - below) / unit, rest: rest.slice(0, end) }
}

/** The key as DuckDB reads a struct. */
export function formatKey(value: Numeric): string {
  const { exponent, mantissa, rest } = numericKey(value)
  return `{exponent: ${exponent}, mantissa: ${mantissa}, rest: "${rest}"}`
}
