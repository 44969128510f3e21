// PostgreSQL's text of a numeric in any form.
import { TYPES } from '../../../common/types/index.js'
import { type DecimalValue, decimal, isDecimal, WIDE } from '../numeric-forms.js'
import { bound, opened } from '../packing.js'
import type { EngineValue, Formula, NumericOperation } from '../value.js'

export const numericText = (sql: string): EngineValue => ({ sql, type: TYPES.numeric })

export const formulaOf = ({ formula, sql, type, form, magnitude, display, constant }: EngineValue): Formula =>
  formula ?? { sql, type, form, magnitude, display, constant }

export const operation = (name: string, ...args: readonly EngineValue[]): NumericOperation => ({
  name,
  args: args.map(formulaOf),
})

export function textOf(value: EngineValue): string {
  return value.struct ? opened([value], ([own]) => formulaText(formulaOf(own))) : formulaText(formulaOf(value))
}

export function formulaText(formula: Formula): string {
  if (!('args' in formula)) return isDecimal(formula) ? decimalText(formula) : formula.sql
  const texts = formula.args.map(formulaText)
  const [first = '', ...others] = texts
  switch (formula.name) {
    case 'choice':
      return `(CASE ${first} ${others.map((text, i) => `WHEN ${i} THEN ${text}`).join(' ')} END)`
    case 'either':
      return `coalesce(${others.join()}, ${first})`
    case 'from_float8':
      return floatText(first, formula.name, 15)
    case 'from_float4':
      return floatText(first, formula.name, 6)
    default:
      return `lakewire_numeric_${formula.name}(${texts.join(', ')})`
  }
}

/** Within this range `%g` writes no exponent. */
const floatText = (float: string, name: string, digits: number): string =>
  bound(
    [float],
    (x) =>
      `CASE WHEN ${x} = 0 THEN '0' WHEN abs(${x}) BETWEEN 2e-4 AND 9e${digits - 1} THEN printf('%.${digits}g', CAST(${x} AS DOUBLE)) ELSE lakewire_numeric_${name}(${x}) END`,
  )

function decimalText(value: DecimalValue): string {
  const { display, form } = value
  if (!display) return fixedText(value)
  // Padding also cuts a text that is too long.
  return bound([fixedText(value), display.sql], (text, scale) => {
    const whole = `strlen(${text}) - ${form.scale + Math.sign(form.scale)}`
    const pointed = form.scale > 0 ? text : `${text} || '.'`
    return `rpad(${pointed}, CAST(${whole} + ${scale} + sign(${scale}) AS INTEGER), '0')`
  })
}

/** DuckDB leaves out the zero before the point of a type that has no digits there. */
function fixedText({ sql, form: { width, scale } }: DecimalValue): string {
  if (width > scale) return `CAST(${sql} AS VARCHAR)`
  if (width < WIDE) return `CAST(${decimal(sql, width + 1, scale).sql} AS VARCHAR)`
  return `replace(CAST(${sql} AS VARCHAR), '.', '0.')`
}

/** `text` is repeated. */
export const scaleOfText = (text: string): string =>
  `CAST(if(contains(${text}, '.'), strlen(${text}) - strpos(${text}, '.'), strlen(${text}) * 0) AS INTEGER)`

export const isFiniteText = (text: string): string => `${text} NOT IN ('NaN', 'Infinity', '-Infinity')`

// The spellings that PostgreSQL prints as it reads them. It drops the sign of a zero.
const CANONICAL = String.raw`-?[1-9]\d*(\.\d+)?|0(\.\d+)?|-0\.0*[1-9]\d*`

/** Reads a user's text, as `numeric_in` does. */
export const parsedText = (text: string): string =>
  bound(
    [text],
    (own) =>
      `CASE WHEN strlen(${own}) > 1000 OR NOT regexp_full_match(${own}, '${CANONICAL}') THEN lakewire_numeric_from_text(${own}) ELSE ${own} END`,
  )
