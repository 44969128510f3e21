// Trino rounds or fails where a result passes 38 digits, so what might pass them is declined.

import { wholeDigits } from '../../engine/dialect/index.js'
import { type DecimalDigits, decimal, decline, MAX_PRECISION, type TrinoValue } from './value.js'

const DOUBLE_DIGITS = 15

export const isNumericText = ({ type, digits }: TrinoValue): boolean => type.name === 'numeric' && !digits

export const digitsOf = (value: TrinoValue): DecimalDigits =>
  value.digits ?? decline('this use of a sum of several scales')

/** A decimal that is just wide enough. */
export function fitted(sql: string, scale: number, magnitude: number): TrinoValue {
  const precision = wholeDigits(magnitude) + scale
  return precision > MAX_PRECISION
    ? decline('a number of more than 38 digits')
    : decimal(sql, precision, scale, magnitude)
}

/** Whether a double holds every value of the decimal to its last digit. */
export const fitsDouble = ({ magnitude, scale }: DecimalDigits): boolean =>
  wholeDigits(magnitude) + scale <= DOUBLE_DIGITS

/** The values in one type, so that they can be compared. */
export function aligned(values: readonly TrinoValue[]): readonly TrinoValue[] {
  if (values[0]?.type.name !== 'numeric') return values.map(({ sql, type }) => ({ sql, type }))
  const all = values.map(digitsOf)
  const largest = (of: (digits: DecimalDigits) => number): number =>
    all.reduce((most, one) => Math.max(most, of(one)), 0)
  const [scale, magnitude] = [largest((one) => one.scale), largest((one) => one.magnitude)]
  // A column that keeps its type can still be filtered within its scan.
  const declared = largest((one) => one.precision - one.scale) + scale
  return values.map(({ sql }) =>
    declared <= MAX_PRECISION ? decimal(sql, declared, scale, magnitude) : fitted(sql, scale, magnitude),
  )
}

export const hasOneScale = (values: readonly TrinoValue[]): boolean =>
  new Set(values.filter(({ constant }) => constant !== null).map(({ digits }) => digits?.scale)).size <= 1

/** The values in one type, so that they can share a column. Trino's has one scale, where each of PostgreSQL's keeps its own. */
export const unified = (values: readonly TrinoValue[]): readonly TrinoValue[] =>
  hasOneScale(values) ? aligned(values) : decline('numerics of several scales in one column')

/** The text of a decimal without the zeros past `scale`. Its type must have digits after the point. */
export function withScale(value: TrinoValue, scale: string): TrinoValue {
  const text = `CAST(${value.sql} AS VARCHAR)`
  const length = `length(${text}) - ${digitsOf(value).scale} + IF(${scale} = 0, -1, ${scale})`
  return { sql: `substr(${text}, 1, ${length})`, type: value.type }
}
