import { SqlError } from '../errors/index.js'
import { type Decimal, MAX_SCALE, MAX_WHOLE_DIGITS, magnitudeOf, type Numeric, overflow, rescale } from './decimal.js'

const PLAIN = /^-?\d+(?:\.\d+)?$/
const DECIMAL = /^([+-]?)(?=\.?\d)(\d+(?:_\d+)*)?(?:\.(\d+(?:_\d+)*)?)?(?:e([+-]?\d+(?:_\d+)*))?$/i
const OTHER_BASE = /^([+-]?)(0x(?:_?[\da-f])+|0o(?:_?[0-7])+|0b(?:_?[01])+)$/i
const INFINITE = /^([+-]?)inf(?:inity)?$/i
const BLANKS = ' \t\n\r\v\f'
const MAX_EXPONENT = 2 ** 30 - 1

/** Reads whatever PostgreSQL's `numeric_in` does. */
export function parseNumeric(text: string): Numeric {
  if (text.length <= MAX_SCALE && PLAIN.test(text)) {
    const point = text.indexOf('.')
    if (point < 0) return { units: BigInt(text), scale: 0 }
    return { units: BigInt(text.slice(0, point) + text.slice(point + 1)), scale: text.length - point - 1 }
  }
  const value = parseAnyForm(trimBlanks(text))
  if (value !== undefined) return value
  throw new SqlError('invalid_text_representation', `invalid input syntax for type numeric: "${text}"`)
}

/** `String.trim` would take Unicode's spaces too. */
function trimBlanks(text: string): string {
  let [start, end] = [0, text.length]
  while (start < end && BLANKS.includes(text.charAt(start))) start++
  while (start < end && BLANKS.includes(text.charAt(end - 1))) end--
  return text.slice(start, end)
}

const ungrouped = (digits = ''): string => digits.replaceAll('_', '')

function parseAnyForm(text: string): Numeric | undefined {
  const negative = text.startsWith('-')
  if (text.toLowerCase() === 'nan') return Number.NaN
  if (INFINITE.test(text)) return negative ? -Infinity : Infinity
  const integer = OTHER_BASE.exec(text)
  if (integer) return { units: BigInt(ungrouped(integer[2])) * (negative ? -1n : 1n), scale: 0 }
  const parts = DECIMAL.exec(text)
  if (!parts) return undefined
  const fraction = ungrouped(parts[3])
  return scaled(negative, ungrouped(parts[2]) + fraction, fraction.length, Number(ungrouped(parts[4])))
}

/** The limits are checked first, because an exponent can ask for a billion digits. */
function scaled(negative: boolean, digits: string, fractionDigits: number, exponent: number): Decimal {
  const scale = fractionDigits - exponent
  const significant = digits.replace(/^0+/, '')
  if (Math.abs(exponent) > MAX_EXPONENT || scale > MAX_SCALE) throw overflow()
  if (significant === '') return { units: 0n, scale: Math.max(scale, 0) }
  if (significant.length - scale > MAX_WHOLE_DIGITS) throw overflow()
  return rescale({ units: BigInt(negative ? `-${significant}` : significant), scale }, Math.max(scale, 0))
}

/** Prints as PostgreSQL does, and refuses a value too large for its numeric type. */
export function formatNumeric(value: Numeric): string {
  if (typeof value === 'number') return String(value)
  const digits = String(magnitudeOf(value.units)).padStart(value.scale + 1, '0')
  const point = digits.length - value.scale
  if (point > MAX_WHOLE_DIGITS) throw overflow()
  const unsigned = value.scale === 0 ? digits : `${digits.slice(0, point)}.${digits.slice(point)}`
  return value.units < 0n ? `-${unsigned}` : unsigned
}
