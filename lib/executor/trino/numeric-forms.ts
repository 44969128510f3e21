// Trino rounds or fails where a result passes 38 digits, so what might pass them is declined.

import { TYPES } from '../../common/types/index.js'
import { wholeDigits } from '../../engine/dialect/index.js'
import { type DecimalDigits, decimal, decline, MAX_PRECISION, type TrinoValue } from './value.js'

const DOUBLE_DIGITS = 15

export const isQuotient = ({ type, digits }: TrinoValue): boolean => type.name === 'numeric' && !digits

export const digitsOf = (value: TrinoValue): DecimalDigits => value.digits ?? decline('this use of a quotient')

/** A decimal that is just wide enough. */
export function fitted(sql: string, scale: number, magnitude: number): TrinoValue {
  const precision = wholeDigits(magnitude) + scale
  return precision > MAX_PRECISION
    ? decline('a number of more than 38 digits')
    : decimal(sql, precision, scale, magnitude)
}

export const asDouble = (value: TrinoValue): string => (value.digits ? `CAST(${value.sql} AS DOUBLE)` : value.sql)

export const quotient = (sql: string): TrinoValue => ({ sql: `(${sql})`, type: TYPES.numeric })

/** Whether a double holds every value of the decimal to its last digit. */
export const fitsDouble = ({ magnitude, scale }: DecimalDigits): boolean =>
  wholeDigits(magnitude) + scale <= DOUBLE_DIGITS

/** The double nearest to the number's first 15 digits, so that equal numbers give equal doubles. */
export function rounded(value: TrinoValue): TrinoValue {
  if (value.isRounded) return value
  const sql = asDouble(value)
  if (value.digits && value.digits.precision <= DOUBLE_DIGITS) return { ...quotient(sql), isRounded: true }
  const places = `${DOUBLE_DIGITS - 1} - CAST(floor(log10(greatest(abs(${sql}), 1e-100))) AS INTEGER)`
  return { ...quotient(`round(${sql}, ${places})`), isRounded: true }
}

/** The values in one type, so that they can be compared or share a column. */
export function unified(values: readonly TrinoValue[]): readonly TrinoValue[] {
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
