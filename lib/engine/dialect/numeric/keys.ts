// Exact comparisons of numerics, and the keys that sort and group them.
import { EXPONENT_BIAS, formatKey, MANTISSA_DIGITS, parseNumeric } from '../../../common/numeric/index.js'
import { aligned, isDecimal, WIDE } from '../numeric-forms.js'
import { bound, opened } from '../packing.js'
import { type EngineValue, type Formula, textSql } from '../value.js'
import { product } from './arithmetic.js'
import { estimateOf } from './estimates.js'
import { limbsOf, tenTo, unitDigits } from './long-division.js'
import { fieldsOf, powerOfTen, scaledOf } from './scaled.js'
import { formulaOf, textOf } from './text.js'

const encoded = (key: string): string =>
  `create_sort_key(CAST(${key} AS STRUCT(exponent INTEGER, mantissa HUGEINT, rest VARCHAR)), 'ASC NULLS LAST')`

function keyOfScaled(name: string): string {
  const { units, scale } = fieldsOf(name)
  const nearest = `CAST(log10(greatest(abs(CAST(${units} AS DOUBLE)), 1)) AS INTEGER)`
  const counted = bound([nearest], (near) => `${near} + CAST(abs(${units}) >= ${powerOfTen(near)} AS INTEGER)`)
  return bound([counted], (digits) => {
    const exponent = `sign(${units}) * (${digits} - ${scale} + ${EXPONENT_BIAS})`
    return encoded(
      `{exponent: ${exponent}, mantissa: ${units} * ${powerOfTen(`${MANTISSA_DIGITS} - ${digits}`)}, rest: ''}`,
    )
  })
}

const keyOfText = (value: EngineValue): string => encoded(`lakewire_numeric_key(${textOf(value)})`)

/** Bytes that compare as the numeric does, whatever its form. */
export function commonKey(value: EngineValue): string {
  if (value.constant === null) return 'CAST(NULL AS BLOB)'
  if (typeof value.constant === 'string') return encoded(textSql(formatKey(parseNumeric(value.constant))))
  return opened([value], ([own]) =>
    bound([scaledOf(formulaOf(own))], (scaled) => {
      const odd = keyOfText(own)
      return `CASE WHEN ${fieldsOf(scaled).units} IS NOT NULL THEN ${keyOfScaled(scaled)} WHEN ${own.sql} IS NOT NULL THEN ${odd} END`
    }),
  )
}

/** Whether equal numerics can differ in what the engine holds of them, or sort otherwise than that does. */
export const needsKey = (value: EngineValue): boolean =>
  value.type.name === 'numeric' && (!isDecimal(value) || value.display !== undefined)

/** SQL that sorts and groups the values of one expression. */
export function columnKey(value: EngineValue): string {
  if (isDecimal(value)) return value.sql
  const places = limbsOf(formulaOf(value))?.places ?? []
  const finest = places.at(-1) ?? Infinity
  if (!((value.magnitude ?? Infinity) * 10 ** finest < 10 ** (WIDE - 1))) return commonKey(value)
  const limbs = opened([value], ([own]) => limbsOf(formulaOf(own))?.sql ?? 'NULL')
  const term = (name: string, i: number): string =>
    `CAST(${name}['limb${i}'] AS HUGEINT) * ${tenTo(finest - (places[i] as number))}`
  return bound([limbs], (name) => places.map((_, i) => term(name, i)).join(' + '))
}

/** SQL for each numeric, such that any two compare as in PostgreSQL. */
export const comparable = (values: readonly EngineValue[]): string[] =>
  aligned(values)?.map(({ sql }) => sql) ?? values.map(commonKey)

const divides = (formula: Formula): boolean =>
  'args' in formula && (formula.name === 'div' || formula.args.some(divides))

/** PostgreSQL does not round a quotient of this many digits. */
const UNROUNDED_DIGITS = 16

/** A test, by multiplication, that a quotient of decimals is exactly a short decimal. */
function isQuotientOf(quotient: EngineValue, result: EngineValue): string | undefined {
  const formula = formulaOf(quotient)
  const [a, b] = 'args' in formula && formula.name === 'div' ? formula.args : []
  if (!a || !b || 'args' in a || 'args' in b || !isDecimal(result) || unitDigits(result) > UNROUNDED_DIGITS)
    return undefined
  return aligned([a, product(result, b)])
    ?.map(({ sql }) => sql)
    .join(' = ')
}

/** For the few rows whose estimates are too close. A division in SQL would take longer to plan than they take to compute. */
function nearlyEqual(a: EngineValue, operator: string, b: EngineValue): string {
  const keyOf = (value: EngineValue): string => (divides(formulaOf(value)) ? keyOfText(value) : commonKey(value))
  const byKeys = `${keyOf(a)} ${operator} ${keyOf(b)}`
  const isTie = isQuotientOf(a, b) ?? isQuotientOf(b, a)
  return isTie ? `CASE WHEN ${isTie} THEN 0 ${operator} 0 ELSE ${byKeys} END` : byKeys
}

/** The estimates decide, unless they are within their errors of each other. */
export function compared(left: EngineValue, operator: string, right: EngineValue): string {
  const decimals = aligned([left, right])
  if (decimals) return decimals.map(({ sql }) => sql).join(` ${operator} `)
  return opened([left, right], ([a, b]) => {
    const [x, y] = [estimateOf(a), estimateOf(b)]
    const margin = (2 * (x.error + y.error)).toExponential(3)
    return bound([x.sql, y.sql], (p, q) => {
      // DuckDB's NaN is equal to itself and greater than any number, so it is never clear.
      const unclear = `abs(${p} - ${q}) <= ${margin} * (abs(${p}) + abs(${q})) AND (${p} <> 0 OR ${q} <> 0)`
      return `CASE WHEN ${unclear} THEN ${nearlyEqual(a, operator, b)} ELSE ${p} ${operator} ${q} END`
    })
  })
}
