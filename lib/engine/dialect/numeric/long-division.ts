// PostgreSQL's quotient of two decimals in 64-bit integers, for operands whose bounds prove that every row fits.
import { formatNumeric, leadingGroup, parseNumeric } from '../../../common/numeric/index.js'
import {
  type DecimalValue,
  decimal,
  digitsOf,
  displayOf,
  fitted,
  isDecimal,
  NARROW,
  numericConstant,
} from '../numeric-forms.js'
import { bound } from '../packing.js'
import { type EngineValue, type Formula, raise } from '../value.js'

const DOUBLE_DIGITS = 15
const MOST_LIMBS = 6

export const unitDigits = ({ magnitude, form }: DecimalValue): number => digitsOf(magnitude) + form.scale

export const isNarrow = (formula: Formula): formula is DecimalValue =>
  !('args' in formula) && isDecimal(formula) && unitDigits(formula) <= NARROW

export const tenTo = (exponent: number): string => `1${'0'.repeat(exponent)}`

const times = (sql: string, exponent: number): string => (exponent === 0 ? sql : `${sql} * ${tenTo(exponent)}`)

/** A narrow decimal without its point, as a BIGINT. */
export function unitsOf(value: DecimalValue): string {
  const { width, scale } = value.form
  if (typeof value.constant === 'string') return `CAST(${unitsOfConstant(value)} AS BIGINT)`
  const tight = fitted(value.sql, scale, value.magnitude).sql
  if (unitDigits(value) + scale <= NARROW) return `CAST(${times(width > NARROW ? tight : value.sql, scale)} AS BIGINT)`
  if (unitDigits(value) < DOUBLE_DIGITS) return `CAST(CAST(${tight} AS DOUBLE) * 1e${scale} AS BIGINT)`
  return `CAST(replace(CAST(${tight} AS VARCHAR), '.', '') AS BIGINT)`
}

// PostgreSQL stores digits in groups of four. It chooses a quotient's scale by the first group of each operand, and by
// the weight, which is that group's place.

/** The least and the greatest weight of the values other than zero. */
function weightsOf({ magnitude, form, constant }: DecimalValue): readonly [number, number] {
  const greatest = Math.floor((digitsOf(magnitude) - 1) / 4)
  return [
    constant !== undefined && magnitude >= 1.01
      ? Math.floor(Math.log10(magnitude / 1.01) / 4)
      : Math.floor(-form.scale / 4),
    greatest,
  ]
}

/** The weight is above this many bits of the first group, so one subtraction compares both. */
const GROUP_BITS = 14

/** For a row outside the bounds of its file. PostgreSQL then takes the query over. */
const OUT_OF_BOUNDS = raise('numeric_value_out_of_range', 'value overflows numeric format')

/** `size` is the units without their sign. Zero has the weight 0 and the group 0. */
function groupSql(value: DecimalValue, size: string): string {
  const [least, greatest] = weightsOf(value)
  const branches = Array.from({ length: greatest - least + 1 }, (_, i) => {
    const weight = greatest - i
    const place = 4 * weight + value.form.scale
    const group = place > 0 ? `${size} // ${tenTo(place)}` : times(size, -place)
    return `WHEN ${size} >= ${tenTo(Math.max(place, 0))} THEN ${group}${weight ? ` + ${weight << GROUP_BITS}` : ''}`
  })
  const limit = tenTo(Math.min(4 * (greatest + 1) + value.form.scale, NARROW))
  return `(CASE WHEN ${size} >= ${limit} THEN ${OUT_OF_BOUNDS} ${branches.join(' ')} ELSE ${size} END)`
}

const scaleAt = (weight: number): number => 16 - 4 * weight

/** `dividend` and `divisor` are the units of `a` and `b`. */
const quotientScale = (a: DecimalValue, dividend: string, b: DecimalValue, divisor: string): string =>
  bound(
    [`abs(${dividend})`, `abs(${divisor})`],
    (x, y) => `CAST(16 - 4 * ((${groupSql(a, x)} - ${groupSql(b, y)} - 1) >> ${GROUP_BITS}) AS INTEGER)`,
  )

/** The weights that the quotient can have, the greatest first. None if an operand's own scale could decide. */
function quotientWeights(a: DecimalValue, b: DecimalValue): number[] | undefined {
  const [[aLeast, aGreatest], [bLeast, bGreatest]] = [weightsOf(a), weightsOf(b)]
  const [least, greatest] = [Math.min(aLeast, 0) - bGreatest - 1, aGreatest - bLeast]
  if (scaleAt(greatest) < Math.max(displayOf(a).most, displayOf(b).most)) return undefined
  return Array.from({ length: greatest - least + 1 }, (_, i) => greatest - i)
}

/** The reciprocal of a constant such as 2, 100 or 1024, which has an end. */
function reciprocalOf(value: DecimalValue): EngineValue | undefined {
  const units = unitsOfConstant(value)
  for (let places = 0; units !== 0n && places <= NARROW; places++) {
    const power = 10n ** BigInt(places)
    if (power % units === 0n) {
      return numericConstant(formatNumeric(parseNumeric(`${power / units}e${value.form.scale - places}`)))
    }
  }
  return undefined
}

const unitsOfConstant = ({ constant }: DecimalValue): bigint =>
  typeof constant === 'string' ? BigInt(constant.replace('.', '')) : 0n

/** By a constant, the scale falls each time that the dividend's first group passes the divisor's. */
function scaleByConstant(a: DecimalValue, b: DecimalValue, weights: readonly number[]): string {
  const divisor = leadingGroup({ units: unitsOfConstant(b), scale: b.form.scale })
  const { width, scale } = a.form
  return bound([`abs(${a.sql})`], (size) => {
    const branches = weights.flatMap((weight) => {
      const place = 4 * (weight + divisor.weight) + scale
      const [group, power] = [BigInt(divisor.group + 1), 10n ** BigInt(Math.abs(place))]
      const least = place >= 0 ? group * power : (group + power - 1n) / power
      if (String(least).length > Math.min(width, unitDigits(a))) return []
      return `WHEN ${size} >= ${decimal(`'${formatNumeric({ units: least, scale })}'`, width, scale).sql} THEN ${scaleAt(weight)}`
    })
    return firstOf(branches, String(scaleAt(-divisor.weight - 1)))
  })
}

/** A quotient that PostgreSQL never rounds is a decimal, whose display scale adds zeros. */
export function terminatingQuotient(a: EngineValue, b: EngineValue): EngineValue | undefined {
  if (!isNarrow(a) || !isNarrow(b)) return undefined
  const [reciprocal, weights] = [reciprocalOf(b), quotientWeights(a, b)]
  if (!reciprocal || !isDecimal(reciprocal) || !weights) return undefined
  const scale = a.form.scale + reciprocal.form.scale
  if (scale > scaleAt(Math.max(...weights)) || unitDigits(a) + unitDigits(reciprocal) > NARROW) return undefined
  const product = `${fitted(a.sql, a.form.scale, a.magnitude).sql} * ${reciprocal.sql}`
  const sql = scaleByConstant(a, b, weights)
  return {
    ...fitted(product, scale, a.magnitude * reciprocal.magnitude),
    display: { sql, most: scaleAt(Math.min(...weights)) },
  }
}

/**
 * `sql` is a struct of the quotient's `scale`, and of the BIGINTs `limb0`, `limb1` and so on. The quotient is their sum,
 * when each has as many digits after the point as `places` says.
 */
export type Limbs = Readonly<{ sql: string; places: readonly number[] }>

export function limbsOf(formula: Formula): Limbs | undefined {
  if (!('args' in formula) || formula.name !== 'div') return undefined
  const [a, b] = formula.args as [Formula, Formula]
  if (!isNarrow(a) || !isNarrow(b)) return undefined
  const weights = quotientWeights(a, b)
  if (!weights) return undefined
  const start = a.form.scale - b.form.scale
  const finest = scaleAt(Math.min(...weights))
  const places = [Math.min(start + NARROW - unitDigits(a), finest)]
  for (let last = places[0] as number; last < finest; places.push(last)) {
    if (places.length === MOST_LIMBS) return undefined
    last = Math.min(last + NARROW - unitDigits(b), finest)
  }
  const scales = weights.toSorted(commonestFirst).map(scaleAt)
  const first = places[0] as number
  const sql = bound([unitsOf(a), unitsOf(b)], (x, divisor) =>
    divisionStep(x, first - start, divisor, (digits, rest) => {
      const scale = bound([`abs(${digits})`], (size) =>
        evidentScale(size, first, scales, quotientScale(a, x, b, divisor)),
      )
      return bound([scale], (own) => {
        const division = { divisor, scale: own, scales, places }
        return limbsFrom(division, rest, [firstOf(roundings(division, x, [start, first], true), digits)])
      })
    }),
  )
  return { sql, places }
}

const commonestFirst = (weight: number, other: number): number => Math.abs(weight + 0.25) - Math.abs(other + 0.25)

/**
 * The size of a quotient tells its scale, unless it is from 1 to 2 times a power of 10,000. Only then can the operands'
 * first groups be equal. `size` has `place` digits after the point.
 */
function evidentScale(size: string, place: number, scales: readonly number[], otherwise: string): string {
  const branches = scales.slice(0, 3).flatMap((scale) => {
    const zeros = 16 - scale + place
    if (zeros < 0 || zeros + 4 > NARROW) return []
    return `WHEN ${size} BETWEEN 2${'0'.repeat(zeros)} AND ${'9'.repeat(zeros + 4)} THEN ${scale}`
  })
  return firstOf(branches, otherwise)
}

/** Divides for `count` more digits. `next` is given those, and what then remains. */
const divisionStep = (
  remainder: string,
  count: number,
  divisor: string,
  next: (digits: string, rest: string) => string,
): string =>
  bound([times(remainder, count)], (dividend) => bound([`${dividend} // ${divisor}`, `${dividend} % ${divisor}`], next))

/** `scale` is the row's own, one of `scales`. */
type LongDivision = Readonly<{ divisor: string; scale: string; scales: readonly number[]; places: readonly number[] }>

const firstOf = (branches: readonly string[], otherwise: string): string =>
  branches.length > 0 ? `CASE ${branches.join(' ')} ELSE ${otherwise} END` : otherwise

/** The limb between two places, for the rows whose scale ends in it. There it is rounded. */
function roundings(
  { divisor, scale, scales }: LongDivision,
  remainder: string,
  [from, to]: readonly [number, number],
  isFirst = false,
): string[] {
  return scales
    .filter((own) => own <= to && (own > from || isFirst))
    .map((own) => {
      // Division truncates, so this rounds a half away from zero.
      const halves = `${remainder} * 2${'0'.repeat(own - from)} // ${divisor}`
      return `WHEN ${scale} = ${own} THEN ${times(
        bound([halves], (n) => `(${n} - ${n} // 2)`),
        to - own,
      )}`
    })
}

/** `remainder` is what is left to divide after the limbs that are `done`. */
function limbsFrom(division: LongDivision, remainder: string, done: readonly string[]): string {
  const { divisor, scale, places } = division
  const [from = 0, to] = places.slice(done.length - 1)
  if (to === undefined) return `{scale: ${scale}, ${done.map((sql, i) => `limb${i}: ${sql}`).join(', ')}}`
  const rounded = roundings(division, remainder, [from, to])
  if (to === places.at(-1)) return limbsFrom(division, remainder, [...done, firstOf(rounded, '0')])
  return divisionStep(remainder, to - from, divisor, (digits, rest) =>
    limbsFrom(division, rest, [...done, firstOf([...rounded, `WHEN ${scale} > ${to} THEN ${digits}`], '0')]),
  )
}
