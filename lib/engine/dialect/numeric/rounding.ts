// Rounding of numerics: to a number of places, to a declared precision, and to an integer.
import { type SqlType, TYPES } from '../../../common/types/index.js'
import {
  type DecimalValue,
  decimal,
  digitsOf,
  fitted,
  fromUnits,
  isDecimal,
  NARROW,
  WIDE,
  withCarry,
} from '../numeric-forms.js'
import { bound, computedFrom, opened } from '../packing.js'
import { castSql, type EngineValue, raise } from '../value.js'
import { engineType } from '../values.js'
import { decimalOrText, estimateOf, ROUNDING_ERROR } from './estimates.js'
import { formulaOf, numericText, scaleOfText, textOf } from './text.js'

export type RoundingFunction = 'round' | 'trunc' | 'floor' | 'ceil'

/** Up to this many digits a double tells whole numbers and their halves apart. */
const CLEAR_DIGITS = 14

const takesPlaces = (how: RoundingFunction): boolean => how === 'round' || how === 'trunc'

export const roundedText = (how: RoundingFunction, text: string, places: string): string =>
  `lakewire_numeric_${how}(${text}${takesPlaces(how) ? `, ${places}` : ''})`

/** What to make of the result: of a decimal where the estimate decides, and of PostgreSQL's text elsewhere. */
type Outcomes = Readonly<{ clear(result: DecimalValue): string; unclear(text: string): string }>

/** The estimate decides the rounding unless it is too near to where the answer changes. */
function byEstimate(how: RoundingFunction, value: EngineValue, places: number, outcomes: Outcomes): string {
  const exact = (text: string): string =>
    `if(${scaleOfText(text)} = ${places}, ${text}, ${roundedText(how, text, String(places))})`
  return opened([value], ([own]) => {
    const { sql, error } = estimateOf(own)
    return bound([`${sql} * 1e${places}`], (scaled) => {
      const edge = how === 'round' ? `${scaled} + 0.5e0` : scaled
      const margin = `abs(${scaled}) * ${(2 * (error + ROUNDING_ERROR)).toExponential(3)} + 1e-12`
      const isClear = `abs(${scaled}) < 1e${CLEAR_DIGITS} AND (abs(${edge} - round(${edge})) > ${margin} OR ${scaled} = 0)`
      const clear = outcomes.clear(fromUnits(`CAST(${how}(${scaled}) AS BIGINT)`, CLEAR_DIGITS + 1, places))
      const unclear = bound([bound([textOf(own)], exact)], outcomes.unclear)
      return `CASE WHEN ${isClear} THEN ${clear} WHEN ${scaled} IS NOT NULL THEN ${unclear} END`
    })
  })
}

/** For a result that may be no decimal. `held` gives null for a text that is to stay one. */
function withOddTexts(
  how: RoundingFunction,
  value: EngineValue,
  [width, scale]: readonly [number, number],
  held: (text: string) => string,
): EngineValue {
  const both = byEstimate(how, value, scale, {
    clear: ({ sql }) => `{usual: ${decimal(sql, width, scale).sql}, odd: CAST(NULL AS VARCHAR)}`,
    unclear: (text) => bound([held(text)], (usual) => `{usual: ${usual}, odd: if(${usual} IS NULL, ${text}, NULL)}`),
  })
  return computedFrom([both], (name) => {
    const usual = { ...decimal('NULL', width, scale), sql: `${name}['usual']` }
    return decimalOrText(usual, `${name}['odd']`)
  })
}

/** Up to here PostgreSQL's quotient of two integers and a double's are on the same side of every whole and half number. */
const MOST_UNITS = 1e14

/** The bins of a histogram, from a decimal divided by a constant. Many values lie on their edges, where no estimate decides. */
function roundedRatio(how: RoundingFunction, value: EngineValue): EngineValue | undefined {
  const formula = formulaOf(value)
  const [a, b] = 'args' in formula && formula.name === 'div' ? formula.args : []
  if (!a || !b || 'args' in a || 'args' in b || !isDecimal(a) || !isDecimal(b) || !Number(b.constant)) return undefined
  const places = Math.max(a.form.scale, b.form.scale)
  const [most, units] = [a.magnitude * 10 ** places, Math.round(Number(b.constant) * 10 ** places)]
  if (Math.max(most, Math.abs(units)) >= MOST_UNITS) return undefined
  const bin = `${how}(round(CAST(${a.sql} AS DOUBLE) * 1e${places}) / ${units}e0)`
  return fitted(`CAST(${bin} AS BIGINT)`, 0, withCarry(most / Math.abs(units) + 1))
}

export function rounded(how: RoundingFunction, value: EngineValue, places: number): EngineValue {
  if (places < 0 || places > NARROW) return numericText(roundedText(how, textOf(value), String(places)))
  if (value.shortcut?.kind === 'integer' && places === 0) return value
  const bin = places === 0 && roundedRatio(how, value)
  if (bin) return bin
  const magnitude = withCarry((value.magnitude ?? Infinity) + 1)
  if (digitsOf(magnitude) + places > WIDE) {
    const width = places <= NARROW - CLEAR_DIGITS + 2 ? NARROW : WIDE
    const held = (text: string): string => `TRY_CAST(${text} AS DECIMAL(${width}, ${places}))`
    return withOddTexts(how, value, [width, places], held)
  }
  const cast = (sql: string): DecimalValue => fitted(sql, places, magnitude)
  if (!isDecimal(value)) {
    return cast(
      byEstimate(how, value, places, { clear: ({ sql }) => cast(sql).sql, unclear: (text) => cast(text).sql }),
    )
  }
  // A cast rounds half away from zero, and adds zeros.
  if (how === 'round' || places >= value.form.scale) return cast(value.sql)
  return cast(`${how}(${value.sql}${takesPlaces(how) ? `, ${places}` : ''})`)
}

const FIELD_OVERFLOW = raise('numeric_value_out_of_range', 'numeric field overflow')

/** The cast to `numeric(precision, scale)`, which lets NaN through. */
export function withPrecision(value: EngineValue, precision: number, scale: number): EngineValue | undefined {
  const near = rounded('round', value, scale)
  if (isDecimal(near)) return decimal(near.sql, precision, scale, near.magnitude)
  const cast = (text: string): string => decimal(text, precision, scale).sql
  if (value.magnitude !== undefined) return decimal(textOf(near), precision, scale)
  if (scale === WIDE) return undefined
  const held = (text: string): string =>
    `CASE WHEN ends_with(${text}, 'Infinity') THEN ${FIELD_OVERFLOW} WHEN ${text} <> 'NaN' THEN ${cast(text)} END`
  return withOddTexts('round', value, [precision, scale], held)
}

export function toInteger(value: EngineValue, type: SqlType): string {
  if (value.shortcut?.kind === 'integer') return value.shortcut.sql
  const near = rounded('round', value, 0)
  if (isDecimal(near)) return near.sql
  const name = engineType(type).toLowerCase()
  const refusal = (what: string): string => raise('feature_not_supported', `cannot convert ${what} to ${name}`)
  const tooLarge = raise('numeric_value_out_of_range', `${name} out of range`)
  return byEstimate('round', value, 0, {
    clear: ({ sql }) => castSql(sql, TYPES.int8),
    unclear: (text) =>
      `CASE WHEN ${text} = 'NaN' THEN ${refusal('NaN')} WHEN ends_with(${text}, 'Infinity') THEN ${refusal('infinity')} WHEN TRY_CAST(${text} AS BIGINT) IS NULL THEN ${tooLarge} ELSE ${castSql(text, TYPES.int8)} END`,
  })
}
