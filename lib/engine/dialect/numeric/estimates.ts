// A numeric that no DECIMAL holds is a formula for its digits, and a double that is near to it. The double is null or
// zero just when the number is, has its sign, and is NaN wherever its bound on the error would not hold.
import { TYPES } from '../../../common/types/index.js'
import { type DecimalValue, isDecimal } from '../numeric-forms.js'
import { bound, operandsOf } from '../packing.js'
import type { EngineValue, Form, Formula } from '../value.js'
import { formulaOf, formulaText, numericText, operation } from './text.js'

type Accuracy = Omit<Extract<Form, { kind: 'estimate' }>, 'kind'>

export type Estimate = Readonly<{ sql: string; magnitude?: number }> & Accuracy

export const UNKNOWN = `CAST('NaN' AS DOUBLE)`

/** Covers a few roundings of a double, and PostgreSQL's own rounding of a quotient or a root. */
export const ROUNDING_ERROR = 1e-15

/** Texts and floats whose exponents go beyond this have no estimate. */
const OPERAND_REACH = 50

const LIMITS = { error: 1e-4, reach: 290, operands: 24 }

export function estimateOf(value: EngineValue): Estimate {
  const { sql, form, magnitude } = value
  if (form?.kind === 'estimate') return { sql, error: form.error, reach: form.reach, magnitude }
  if (isDecimal(value)) {
    const { width, scale } = value.form
    return { sql: `CAST(${sql} AS DOUBLE)`, error: ROUNDING_ERROR, reach: Math.max(width - scale, scale), magnitude }
  }
  const near = (text: string): string =>
    `if(strlen(${text}) > ${OPERAND_REACH} OR ends_with(${text}, 'Infinity'), ${UNKNOWN}, CAST(${text} AS DOUBLE))`
  return { sql: bound([sql], near), error: ROUNDING_ERROR, reach: OPERAND_REACH }
}

export const isSmallEnough = (formulas: readonly Formula[]): boolean =>
  formulas.flatMap(operandsOf).length <= LIMITS.operands

/** Gives the formula's text instead, when the estimate is of no more use or the formula too long to pass around. */
export function estimated(formula: Formula, { sql, error, reach, magnitude }: Estimate): EngineValue {
  // An outer join makes nulls of operands, and so a formula must have one that is not a constant.
  const varies = operandsOf(formula).some(({ constant }) => constant === undefined)
  if (!varies || error > LIMITS.error || reach > LIMITS.reach || !isSmallEnough([formula])) {
    return numericText(formulaText(formula))
  }
  return { sql: `(${sql})`, type: TYPES.numeric, form: { kind: 'estimate', error, reach }, magnitude, formula }
}

/** Where the operands cancel, their errors grow against the result. Past this factor there is no estimate. */
const mostCancellation = (error: number): number => (error < 1e-13 ? 4096 : 16)

export function estimatedSum(operator: '+' | '-', a: Estimate, b: Estimate): Estimate {
  const error = Math.max(a.error, b.error)
  const factor = mostCancellation(error)
  const near = (x = '', y = ''): string =>
    `if(abs(${x} ${operator} ${y}) * ${factor} < abs(${x}) + abs(${y}), ${UNKNOWN}, ${x} ${operator} ${y})`
  return {
    sql: bound([a.sql, b.sql], near),
    error: error * factor + ROUNDING_ERROR,
    reach: Math.max(a.reach, b.reach) + 4,
    magnitude: bounded(a.magnitude, b.magnitude, (x, y) => x + y),
  }
}

/** For a product or a quotient. */
export const combinedAccuracy = (a: Accuracy, b: Accuracy): Accuracy => ({
  error: (a.error + b.error) * 1.001 + ROUNDING_ERROR,
  reach: a.reach + b.reach,
})

export const estimatedProduct = (a: Estimate, b: Estimate): Estimate => ({
  ...combinedAccuracy(a, b),
  sql: `(${a.sql} * ${b.sql})`,
  magnitude: bounded(a.magnitude, b.magnitude, (x, y) => x * y),
})

const bounded = (
  a: number | undefined,
  b: number | undefined,
  combine: (a: number, b: number) => number,
): number | undefined => (a === undefined || b === undefined ? undefined : combine(a, b))

/** PostgreSQL keeps 15 digits of a float8, and 6 of a float4. */
export function fromFloat(float: EngineValue): EngineValue {
  const formula = operation(`from_${float.type.name}`, float)
  if (float.type.name === 'float4') return numericText(formulaText(formula))
  const near = (x: string): string =>
    `if(${x} <> 0 AND abs(${x}) NOT BETWEEN 1e-${OPERAND_REACH} AND 1e${OPERAND_REACH}, ${UNKNOWN}, ${x})`
  return estimated(formula, { sql: bound([float.sql], near), error: 6e-15, reach: OPERAND_REACH })
}

/**
 * A numeric that is `usual` in the rows where `text` is null, and has that text of PostgreSQL's in the others. Both are
 * repeated, so they should be columns.
 */
export function decimalOrText(usual: DecimalValue, text: string): EngineValue {
  const odd = numericText(text)
  const sql = `if(${text} IS NULL, ${estimateOf(usual).sql}, ${estimateOf(odd).sql})`
  return estimated({ name: 'either', args: [usual, odd].map(formulaOf) }, { ...estimateOf(odd), sql })
}
