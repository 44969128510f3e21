// A formula computed in 128-bit integers, as a struct of its `units` and its `scale`. The units are null for the rows
// that do not fit, which are then left to the formula's text.
import { isDecimal } from '../numeric-forms.js'
import { bound } from '../packing.js'
import type { Formula } from '../value.js'
import { isNarrow, unitsOf } from './long-division.js'
import { formulaText, scaleOfText } from './text.js'

/** The sum of two numbers of this many digits still fits. */
const MOST_DIGITS = 37

const POWERS = `CAST('[${Array.from({ length: 39 }, (_, exponent) => `1e${exponent}`).join()}]' AS HUGEINT[])`

/** Null past 10^38. */
export const powerOfTen = (exponent: string): string => `list_extract(${POWERS}, ${exponent} + 1)`

const asDouble = (sql: string): string => `CAST(${sql} AS DOUBLE)`

/** `units` is repeated. */
export const shifted = (units: string, places: string): string =>
  bound([powerOfTen(places)], (power) => productOrNull(units, power))

const productOrNull = (a: string, b: string): string =>
  `CASE WHEN abs(${asDouble(a)} * ${asDouble(b)}) < 1e${MOST_DIGITS} THEN ${a} * ${b} END`

type Scaled = Readonly<{ units: string; scale: string }>

export const fieldsOf = (name: string): Scaled => ({ units: `${name}['units']`, scale: `${name}['scale']` })

const struct = ({ units, scale }: Scaled): string =>
  `{units: CAST(${units} AS HUGEINT), scale: CAST(${scale} AS INTEGER)}`

const parsed = (text: string): string =>
  bound([text], (own) =>
    struct({
      units: `CASE WHEN strlen(${own}) <= ${MOST_DIGITS} THEN TRY_CAST(replace(${own}, '.', '') AS HUGEINT) END`,
      scale: scaleOfText(own),
    }),
  )

const added =
  (operator: string) =>
  (a: Scaled, b: Scaled): string =>
    bound([`greatest(${a.scale}, ${b.scale})`], (scale) => {
      const terms = [a, b].map((term) => shifted(term.units, `${scale} - ${term.scale}`))
      return struct({ units: terms.join(` ${operator} `), scale })
    })

/**
 * 10,000 times the weight, plus the first group of four digits. Up to 13 digits a small nudge makes a double's answer
 * exact. Beyond them it is null near the edge of a group.
 */
function leadingGroup({ units, scale }: Scaled): string {
  const nonzero = (size: string): string =>
    bound([`floor((floor(log10(${size})) - ${scale}) / 4)`], (weight) =>
      bound(
        [`${size} / pow(10, ${scale} + 4 * ${weight})`],
        (group) =>
          `CASE WHEN ${size} < 1e13 OR abs(${group} - round(${group})) > 1e-9 THEN 10000 * ${weight} + floor(${group}) END`,
      ),
    )
  return bound([`abs(${asDouble(units)}) * 1.000000000000004e0`], (size) => `if(${size} = 0, 0, ${nonzero(size)})`)
}

/** DuckDB divides 128-bit integers bit by bit. Two estimates by doubles, each corrected by a product, are much faster. */
function roundedQuotient(dividend: string, divisor: string): string {
  const estimate = (rest: string): string => `CAST(${asDouble(rest)} / ${asDouble(divisor)} AS HUGEINT)`
  const sql = bound([estimate(dividend)], (high) =>
    bound([`${dividend} - ${high} * ${divisor}`], (rest) =>
      bound([estimate(rest)], (low) =>
        bound(
          [`2 * (${rest} - ${low} * ${divisor})`],
          (twice) =>
            `${high} + ${low} + CASE WHEN ${twice} >= ${divisor} THEN 1 WHEN ${twice} < -${divisor} THEN -1 ELSE 0 END`,
        ),
      ),
    ),
  )
  return `CASE WHEN ${asDouble(dividend)} < ${asDouble(divisor)} * 1e29 AND ${asDouble(divisor)} < 1e${MOST_DIGITS} THEN ${sql} END`
}

function divided(a: Scaled, b: Scaled): string {
  const wanted = `CAST(20 - 4 * ceil((${leadingGroup(a)} - ${leadingGroup(b)}) / 10000) AS INTEGER)`
  const chosen = bound(
    [wanted],
    (own) => `CASE WHEN ${own} IS NOT NULL THEN greatest(${own}, ${a.scale}, ${b.scale}) END`,
  )
  return bound([chosen], (scale) => {
    const operands = [`abs(${shifted(a.units, `${scale} - ${a.scale} + ${b.scale}`)})`, `abs(${b.units})`]
    return struct({ units: `sign(${a.units}) * sign(${b.units}) * ${bound(operands, roundedQuotient)}`, scale })
  })
}

const OPERATIONS: Readonly<Record<string, (a: Scaled, b: Scaled) => string>> = {
  add: added('+'),
  sub: added('-'),
  mul: (a, b) => struct({ units: productOrNull(a.units, b.units), scale: `${a.scale} + ${b.scale}` }),
  div: divided,
  neg: (a) => struct({ ...a, units: `-${a.units}` }),
  abs: (a) => struct({ ...a, units: `abs(${a.units})` }),
}

/** The formula's operands are repeated. */
export function scaledOf(formula: Formula): string {
  if (!('args' in formula)) {
    const isDirect = isNarrow(formula) && !formula.display
    return isDirect && isDecimal(formula)
      ? struct({ units: unitsOf(formula), scale: String(formula.form.scale) })
      : parsed(formulaText(formula))
  }
  const [first, ...others] = formula.args as [Formula, ...Formula[]]
  if (formula.name === 'choice') {
    return `CASE ${formulaText(first)} ${others.map((arg, i) => `WHEN ${i} THEN ${scaledOf(arg)}`).join(' ')} END`
  }
  if (formula.name === 'either') {
    const text = others.map(formulaText).join()
    return `CASE WHEN ${text} IS NULL THEN ${scaledOf(first)} ELSE ${parsed(text)} END`
  }
  const operate = OPERATIONS[formula.name]
  if (!operate) return parsed(formulaText(formula))
  return bound(formula.args.map(scaledOf), (a, b = a) => operate(fieldsOf(a), fieldsOf(b)))
}
