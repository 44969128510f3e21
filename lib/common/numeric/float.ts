// PostgreSQL's text for float4 and float8 values.
import { type Numeric, powerOfTen } from './decimal.js'
import { parseNumeric } from './text.js'

/** `digits` is how many decimal digits always survive a round trip through the type. */
type FloatType = Readonly<{ digits: number; mantissaBits: number; minExponent: number }>

export const FLOAT4: FloatType = { digits: 6, mantissaBits: 24, minExponent: -149 }
export const FLOAT8: FloatType = { digits: 15, mantissaBits: 53, minExponent: -1074 }

/** The first digit has the weight 10^`exponent`, and the last is not a zero. */
type FloatDigits = Readonly<{ digits: string; exponent: number }>

/** A positive `extraDigits`, as in `extra_float_digits`, asks for the shortest text that reads back exactly. */
export function formatFloat(value: number, type: FloatType, extraDigits = 1): string {
  if (!Number.isFinite(value)) return String(value)
  if (value === 0) return Object.is(value, -0) ? '-0' : '0'
  if (value < 0) return `-${formatFloat(-value, type, extraDigits)}`
  if (extraDigits <= 0) {
    const precision = Math.max(type.digits + extraDigits, 1)
    return layOut(roundedDigits(value, precision), precision)
  }
  // Below 2^53 no short decimal lies on the edge between two doubles, so JavaScript's digits are PostgreSQL's.
  if (type === FLOAT8 && value < 2 ** 53) {
    return value >= 1e-4 && value < 1e15 ? String(value) : layOut(digitsOf(value.toExponential()), type.digits)
  }
  return layOut(shortestDigits(value, type), type.digits)
}

/** The cast keeps only the digits that the float type guarantees. */
export const floatToNumeric = (value: number, type: FloatType): Numeric => parseNumeric(formatFloat(value, type, 0))

function layOut({ digits, exponent }: FloatDigits, plainLimit: number): string {
  const pointAfter = (count: number): string =>
    digits.length > count ? `${digits.slice(0, count)}.${digits.slice(count)}` : digits.padEnd(count, '0')
  if (exponent < -4 || exponent >= plainLimit) {
    return `${pointAfter(1)}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`
  }
  return exponent < 0 ? `0.${'0'.repeat(-exponent - 1)}${digits}` : pointAfter(exponent + 1)
}

function digitsOf(exponential: string): FloatDigits {
  const [mantissa = '', exponent] = exponential.split('e')
  return { digits: mantissa.replace('.', '').replace(/0+$/, ''), exponent: Number(exponent) }
}

/** C's printf rounds an exact half to the even digit, where JavaScript rounds it up. */
function roundedDigits(value: number, precision: number): FloatDigits {
  const longer = digitsOf(value.toExponential(precision))
  const mayRoundDown = longer.digits.length > precision && /[02468]5$/.test(longer.digits)
  if (mayRoundDown && digitsOf(value.toExponential(100)).digits === longer.digits) {
    return { digits: longer.digits.slice(0, -1).replace(/0+$/, ''), exponent: longer.exponent }
  }
  return digitsOf(value.toExponential(precision - 1))
}

/** The value is `mantissa` * 2^`exponent`, and its neighbour above is 2^`exponent` away. */
function binaryParts(value: number, type: FloatType): { mantissa: number; exponent: number } {
  const estimate = Math.min(Math.floor(Math.log2(value)), 1023)
  const highestBit = 2 ** estimate > value ? estimate - 1 : estimate
  const exponent = Math.max(highestBit + 1 - type.mantissaBits, type.minExponent)
  return { mantissa: value / 2 ** exponent, exponent }
}

/** The shortest decimal strictly nearer to the value than to its neighbours; among several, the nearest. */
function shortestDigits(value: number, type: FloatType): FloatDigits {
  const { mantissa, exponent } = binaryParts(value, type)
  // In quarters of the gap above. Below a power of two the gap is half as wide.
  const narrow = mantissa === 2 ** (type.mantissaBits - 1) && exponent > type.minExponent
  const scale = Math.max(2 - exponent, 0)
  const quarter = scale > 0 ? 5n ** BigInt(scale) : 2n ** BigInt(exponent - 2)
  const exact = 4n * BigInt(mantissa) * quarter
  const [low, high] = [exact - (narrow ? 1n : 2n) * quarter, exact + 2n * quarter]
  for (let dropped = String(high - low).length; ; dropped--) {
    const step = powerOfTen(dropped)
    const below = exact - (exact % step)
    const above = below + step
    if (below <= low && above >= high) continue
    const lean = 2n * (exact - below) - step
    const nearerAbove = lean > 0n || (lean === 0n && (below / step) % 2n === 1n)
    const digits = String(below <= low || (above < high && nearerAbove) ? above : below)
    return { digits: digits.replace(/0+$/, ''), exponent: digits.length - 1 - scale }
  }
}
