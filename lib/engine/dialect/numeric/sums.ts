// Exact sums of numerics. Whatever is no decimal is split into integers, and each of those is summed by itself.
import { type DecimalValue, decimal, displayOf, fromUnits, isDecimal, NARROW, WIDE } from '../numeric-forms.js'
import { bound, mapParts, sharing } from '../packing.js'
import type { EngineValue, Formula } from '../value.js'
import { decimalOrText } from './estimates.js'
import { isNarrow, limbsOf, tenTo, unitDigits, unitsOf } from './long-division.js'
import { fieldsOf, scaledOf, shifted } from './scaled.js'
import { formulaOf, formulaText, isFiniteText, numericText, scaleOfText, textOf } from './text.js'

export type Aggregation = Readonly<{
  distinct: boolean
  /** Writes a call of one of DuckDB's aggregates, with this call's DISTINCT, ORDER BY, FILTER and OVER. */
  apply(name: string, ...args: string[]): string
  /** Has an expression computed once for each row, before the aggregates, and gives its name. */
  step(sql: string): string
}>

export const MOST_ROWS = 1e12

/** The value with a name for each of its parts. */
export function stepped({ step }: Aggregation, value: EngineValue): EngineValue {
  if (!value.struct) return { ...mapParts(value, step), constant: value.constant }
  let count = 0
  const struct = step(value.struct)
  return mapParts(value, () => `${struct}['f${count++}']`)
}

/** An integer of at most `digits` digits, `place` of which are after the point. */
type Term = Readonly<{ sql: string; place: number; digits: number }>

/** A row's number is the sum of the terms. If it is null, so is the scale, and each term is null or zero. */
type RowTerms = Readonly<{ terms: readonly Term[]; scale: string }>

const MOST_TERMS = 12

/** A HUGEINT holds the sum of 10^11 terms of this many digits. */
const MOST_TERM_DIGITS = 27

const onlyIf = (condition: string, terms: readonly Term[]): Term[] =>
  terms.map((term) => ({ ...term, sql: `CASE WHEN ${condition} THEN ${term.sql} END` }))

const negated = (terms: readonly Term[]): Term[] => terms.map((term) => ({ ...term, sql: `-(${term.sql})` }))

/** For a formula whose operands' bounds prove that every row can be split into terms. */
function termsOf(formula: Formula, step: Aggregation['step']): RowTerms | undefined {
  if (isNarrow(formula)) {
    const term = { sql: unitsOf(formula), place: formula.form.scale, digits: unitDigits(formula) }
    const scale = `CASE WHEN ${formula.sql} IS NOT NULL THEN ${displayOf(formula).sql} END`
    return { terms: formula.constant !== undefined && !Number(formula.constant) ? [] : [term], scale }
  }
  if (!('args' in formula)) return undefined
  const limbs = limbsOf(formula)
  if (limbs) {
    const name = step(limbs.sql)
    const terms = limbs.places.map((place, i) => ({ sql: `${name}['limb${i}']`, place, digits: NARROW }))
    return { terms, scale: `${name}['scale']` }
  }
  if (!/^(choice|add|sub|neg|mul)$/.test(formula.name)) return undefined
  const operands = formula.args.slice(formula.name === 'choice' ? 1 : 0).map((arg) => termsOf(arg, step))
  if (!operands.every((operand) => operand !== undefined)) return undefined
  const result =
    formula.name === 'choice'
      ? chosenTerms(formulaText(formula.args[0] as Formula), operands)
      : combinedTerms(formula.name, operands, step)
  const fits = result.terms.length <= MOST_TERMS && result.terms.every(({ digits }) => digits <= MOST_TERM_DIGITS)
  return fits ? result : undefined
}

const chosenTerms = (selector: string, branches: readonly RowTerms[]): RowTerms => ({
  terms: branches.flatMap(({ terms }, i) => onlyIf(`${selector} = ${i}`, terms)),
  scale: `CASE ${selector} ${branches.map(({ scale }, i) => `WHEN ${i} THEN ${scale}`).join(' ')} END`,
})

function combinedTerms(name: string, operands: readonly RowTerms[], step: Aggregation['step']): RowTerms {
  const [a, b] = operands as [RowTerms, RowTerms]
  if (name === 'neg') return { ...a, terms: negated(a.terms) }
  if (name === 'mul') {
    const times = (x: Term, y: Term): Term => ({
      sql: `CAST(${x.sql} AS HUGEINT) * (${y.sql})`,
      place: x.place + y.place,
      digits: x.digits + y.digits,
    })
    return { terms: a.terms.flatMap((x) => b.terms.map((y) => times(x, y))), scale: `(${a.scale} + ${b.scale})` }
  }
  const scale = step(bound([a.scale, b.scale], (x, y) => `if(${x} > ${y}, ${x}, ${y} + 0 * ${x})`))
  return {
    terms: onlyIf(`${scale} IS NOT NULL`, [...a.terms, ...(name === 'sub' ? negated(b.terms) : b.terms)]),
    scale,
  }
}

/** PostgreSQL's text of the sum of the terms and of `others`, which are texts of numbers, separated by commas. */
function totalText({ apply }: Aggregation, { terms, scale }: RowTerms, others: readonly string[] = []): EngineValue {
  const sums = terms.map(({ sql }) => `coalesce(${apply('sum', sql)}, 0)`)
  const finest = Math.max(0, ...terms.map(({ place }) => place))
  const shifts = terms.map(({ place }) => finest - place)
  const sql = bound([apply('max', scale), ...sums, ...others], (shown, ...names) => {
    const [totals, texts] = [names.slice(0, terms.length), names.slice(terms.length)]
    const spelled = totals.map((total, i) => `${total} || 'e${-(terms[i] as Term).place}'`)
    const exact = `lakewire_numeric_total(concat_ws(',', ${["'0'", ...spelled, ...texts].join(', ')}), ${shown})`
    if (Math.max(finest, ...shifts) >= WIDE) return exact
    const size = ['0', ...totals.map((total, i) => `abs(CAST(${total} AS DOUBLE)) * 1e${shifts[i]}`)].join(' + ')
    const fits = [`${size} < 1e${WIDE - 1}`, ...texts.map((text) => `${text} IS NULL`)].join(' AND ')
    const units = ['0', ...totals.map((total, i) => `${total} * ${tenTo(shifts[i] as number)}`)].join(' + ')
    const whole = { ...fromUnits(units, WIDE, finest), display: { sql: shown, most: finest } }
    return `CASE WHEN ${fits} THEN ${textOf(whole)} ELSE ${exact} END`
  })
  return numericText(sql)
}

/** Usual rows are summed at the first scale in 128 bits, and others at the second in DuckDB's unbounded integers. */
const [USUAL_SCALE, LONG_SCALE] = [24, 100]

function sumOfAny(call: Aggregation, value: EngineValue): EngineValue {
  const { apply, step } = call
  const { units, scale: own } = fieldsOf(step(scaledOf(formulaOf(value))))
  const usual = step(`CASE WHEN ${own} <= ${USUAL_SCALE} THEN ${shifted(units, `${USUAL_SCALE} - ${own}`)} END`)
  const text = step(`CASE WHEN ${units} IS NULL AND ${value.sql} IS NOT NULL THEN ${textOf(value)} END`)
  const scale = step(`if(${units} IS NULL, ${scaleOfText(text)}, ${own})`)
  const high = step(`CAST(CAST(${usual} AS DOUBLE) / 1e${NARROW} AS HUGEINT)`)
  const terms = [
    { sql: high, place: USUAL_SCALE - NARROW, digits: MOST_TERM_DIGITS },
    { sql: `${usual} - ${high} * ${tenTo(NARROW)}`, place: USUAL_SCALE, digits: MOST_TERM_DIGITS },
  ]
  const digits = `coalesce(CAST(${units} AS VARCHAR), replace(${text}, '.', ''))`
  const isSpecial = `NOT (${isFiniteText(text)})`
  const long = `CASE WHEN ${usual} IS NOT NULL OR ${isSpecial} THEN NULL WHEN ${scale} <= ${LONG_SCALE} THEN CAST(${digits} || repeat('0', ${LONG_SCALE} - ${scale}) AS BIGNUM) END`
  const rest = `CASE WHEN ${isSpecial} THEN ${text} WHEN ${scale} > ${LONG_SCALE} THEN ${digits} || 'e-' || ${scale} END`
  const others = [`CAST(${apply('sum', long)} AS VARCHAR) || 'e-${LONG_SCALE}'`, apply('string_agg', rest, "','")]
  return totalText(call, { terms, scale }, others)
}

function sumOfDecimals(call: Aggregation, value: DecimalValue, rows: number): DecimalValue {
  const { sql, display } = value.display ? stepped(call, value) : value
  const total = decimal(call.apply('sum', sql), WIDE, value.form.scale, value.magnitude * rows)
  if (!display) return total
  const shown = call.apply('max', `CASE WHEN ${sql} IS NOT NULL THEN ${display.sql} END`)
  return { ...total, display: { ...display, sql: shown } }
}

/** Few rows have a text, so the decimals are summed as such. */
function sumOfEither(call: Aggregation, usual: DecimalValue, odd: EngineValue, rows: number): EngineValue {
  const decimals = sumOfDecimals(call, { ...usual, sql: `if(${odd.sql} IS NULL, ${usual.sql}, NULL)` }, rows)
  return sharing([decimals, sumOfAny(call, odd)], ([own, texts]) => {
    const both = `CASE WHEN ${texts.sql} IS NOT NULL THEN lakewire_numeric_add(${texts.sql}, coalesce(${textOf(own)}, '0')) END`
    return sharing([numericText(both)], ([text]) => decimalOrText(own, text.sql))
  })
}

/** The sum's magnitude is `rows` times the value's. */
export function sumOf(call: Aggregation, value: EngineValue, rows = MOST_ROWS): EngineValue {
  if (isDecimal(value)) return sumOfDecimals(call, value, rows)
  if (call.distinct) {
    return numericText(`lakewire_numeric_distinct_total(${call.apply('string_agg', textOf(value), "','")})`)
  }
  const own = stepped(call, value)
  const formula = formulaOf(own)
  if ('args' in formula && formula.name === 'either') {
    const [usual, odd] = formula.args as [DecimalValue, EngineValue]
    if (unitDigits(usual) <= MOST_TERM_DIGITS) return sumOfEither(call, usual, odd, rows)
  }
  const terms = termsOf(formula, call.step)
  return terms ? totalText(call, terms) : sumOfAny(call, own)
}

/** For decimals whose sum may have more than 38 digits. */
export const unboundedSumOf = (call: Aggregation, value: EngineValue): EngineValue =>
  isDecimal(value) ? sumOfAny(call, stepped(call, value)) : sumOf(call, value)
