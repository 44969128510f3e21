// PostgreSQL's numeric arithmetic, with its choice of scale for each result.
import { SqlError } from '../errors/index.js'
import {
  type Decimal,
  divideUnits,
  MAX_SCALE,
  MAX_WHOLE_DIGITS,
  magnitudeOf,
  type Numeric,
  powerOfTen,
  type Rounding,
  rescale,
} from './decimal.js'

const ZERO: Decimal = { units: 0n, scale: 0 }
const ONE: Decimal = { units: 1n, scale: 0 }

// An inexact result gets at least this many significant digits, within the limit on its scale.
const MIN_SIGNIFICANT_DIGITS = 16
const MAX_INEXACT_SCALE = 1000

/** Beside NaN or an infinity, all that matters of a finite operand is its sign. */
const standIn = (value: Numeric): number => (typeof value === 'number' ? value : Math.sign(Number(value.units)))

const fromStandIn = (result: number): Numeric => (Number.isFinite(result) ? ZERO : result)

function sum(a: Decimal, b: Decimal): Decimal {
  const scale = Math.max(a.scale, b.scale)
  return { units: rescale(a, scale).units + rescale(b, scale).units, scale }
}

const product = (a: Decimal, b: Decimal): Decimal => ({ units: a.units * b.units, scale: a.scale + b.scale })

function quotient(a: Decimal, b: Decimal, scale: number, rounding: Rounding): Decimal {
  return { units: divideUnits(a.units * powerOfTen(scale + b.scale), b.units * powerOfTen(a.scale), rounding), scale }
}

export function add(a: Numeric, b: Numeric): Numeric {
  return typeof a === 'number' || typeof b === 'number' ? standIn(a) + standIn(b) : sum(a, b)
}

export const negate = (a: Numeric): Numeric => (typeof a === 'number' ? -a : { units: -a.units, scale: a.scale })

export const subtract = (a: Numeric, b: Numeric): Numeric => add(a, negate(b))

export function multiply(a: Numeric, b: Numeric): Numeric {
  if (typeof a === 'number' || typeof b === 'number') return standIn(a) * standIn(b)
  return rescale(product(a, b), Math.min(a.scale + b.scale, MAX_SCALE))
}

function checkDivisor(a: Numeric, b: Numeric): void {
  if (standIn(b) === 0 && !Number.isNaN(a)) throw new SqlError('division_by_zero', 'division by zero')
}

export function divide(a: Numeric, b: Numeric): Numeric {
  checkDivisor(a, b)
  if (typeof a === 'number' || typeof b === 'number') return fromStandIn(standIn(a) / standIn(b))
  return quotient(a, b, quotientScale(a, b), 'nearest')
}

export function divideTruncating(a: Numeric, b: Numeric): Numeric {
  if (typeof a === 'number' || typeof b === 'number') return divide(a, b)
  checkDivisor(a, b)
  return quotient(a, b, 0, 'towardZero')
}

export function modulo(a: Numeric, b: Numeric): Numeric {
  checkDivisor(a, b)
  if (typeof a === 'number' || Number.isNaN(b)) return Number.NaN
  if (typeof b === 'number') return a
  const scale = Math.max(a.scale, b.scale)
  return { units: rescale(a, scale).units % rescale(b, scale).units, scale }
}

/** PostgreSQL stores digits in groups of four, and estimates a result's size from the first group and its place. */
export function leadingGroup({ units, scale }: Decimal): { weight: number; group: number } {
  if (units === 0n) return { weight: 0, group: 0 }
  const digits = String(magnitudeOf(units))
  const exponent = digits.length - scale - 1
  const weight = Math.floor(exponent / 4)
  const width = exponent - 4 * weight + 1
  return { weight, group: Number(digits.slice(0, width).padEnd(width, '0')) }
}

function inexactScale(wholeDigits: number, ...operands: Decimal[]): number {
  const wanted = Math.max(MIN_SIGNIFICANT_DIGITS - wholeDigits, ...operands.map((operand) => operand.scale))
  return Math.min(wanted, MAX_INEXACT_SCALE)
}

function quotientScale(a: Decimal, b: Decimal): number {
  const [top, bottom] = [leadingGroup(a), leadingGroup(b)]
  return inexactScale(4 * (top.weight - bottom.weight - (top.group <= bottom.group ? 1 : 0)), a, b)
}

export const abs = (a: Numeric): Numeric => (standIn(a) < 0 ? negate(a) : a)

export const sign = (a: Numeric): Numeric => (Number.isNaN(a) ? a : { units: BigInt(Math.sign(standIn(a))), scale: 0 })

function toDigits(a: Numeric, digits: number, rounding: Rounding): Numeric {
  if (typeof a === 'number') return a
  return rescale(a, Math.min(Math.max(digits, -MAX_WHOLE_DIGITS - 1), MAX_SCALE), rounding)
}

export const round = (a: Numeric, digits: number): Numeric => toDigits(a, digits, 'nearest')

export const truncate = (a: Numeric, digits: number): Numeric => toDigits(a, digits, 'towardZero')

export function ceil(a: Numeric): Numeric {
  if (typeof a === 'number') return a
  const whole = rescale(a, 0, 'towardZero')
  return a.units % powerOfTen(a.scale) > 0n ? sum(whole, ONE) : whole
}

export const floor = (a: Numeric): Numeric => negate(ceil(negate(a)))

export function squareRoot(a: Numeric): Numeric {
  if (standIn(a) < 0) {
    throw new SqlError('invalid_argument_for_power_function', 'cannot take square root of a negative number')
  }
  return typeof a === 'number' ? a : rootAt(a, inexactScale(2 * leadingGroup(a).weight + 1, a))
}

/** One more digit, truncated, is enough to round correctly. */
function rootAt(a: Decimal, scale: number): Decimal {
  const radicand = rescale(a, 2 * (scale + 1), 'towardZero').units
  return rescale({ units: integerRoot(radicand), scale: scale + 1 }, scale)
}

/** Newton's method, which from above descends to the root's floor and then stops descending. */
function integerRoot(radicand: bigint): bigint {
  if (radicand === 0n) return 0n
  let root = 1n << BigInt(2 * radicand.toString(16).length)
  for (;;) {
    const next = (root + radicand / root) >> 1n
    if (next >= root) return root
    root = next
  }
}

export type Moments = Readonly<{ count: bigint; sum: Numeric; sumOfSquares: Numeric }>

/** The variance of a sample or a population, or its root, the standard deviation. Null for too few values. */
export function variance(moments: Moments, sample: boolean, root: boolean): Numeric | null {
  const { count, sum: total, sumOfSquares } = moments
  if (count <= (sample ? 1n : 0n)) return null
  if (typeof total === 'number' || typeof sumOfSquares === 'number') return Number.NaN
  const squaredTotal = product(total, total)
  const spread = sum(product({ units: count, scale: 0 }, sumOfSquares), { ...squaredTotal, units: -squaredTotal.units })
  if (spread.units <= 0n) return ZERO
  const pairs = { units: count * (sample ? count - 1n : count), scale: 0 }
  const result = quotient(spread, pairs, quotientScale(spread, pairs), 'nearest')
  return root ? rootAt(result, result.scale) : result
}
