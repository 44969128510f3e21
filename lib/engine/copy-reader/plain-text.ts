// The spellings that PostgreSQL accepts and DuckDB reads to the same value. PostgreSQL reads every other spelling.
import type { CopyReaderColumn } from './copy-reader-plan.js'

export type Spelling = (bytes: Buffer, start: number, end: number) => boolean

const [PLUS, MINUS, DOT, ZERO, COLON, SPACE] = [0x2b, 0x2d, 0x2e, 0x30, 0x3a, 0x20]
const [LETTER_T, LETTER_Z] = [0x54, 0x5a]
/** What a type modifier has added to it. */
export const TYPMOD_HEADER = 4

const isDigit = (byte: number | undefined): boolean => ((byte as number) - ZERO) >>> 0 < 10

function skipDigits(bytes: Buffer, from: number, end: number): number {
  let at = from
  while (at < end && isDigit(bytes[at])) at++
  return at
}

/** More than any part of a date or a time can be. */
const NO_PAIR = 10_000

function pairAt(bytes: Buffer, at: number): number {
  const tens = bytes[at] as number
  const ones = bytes[at + 1] as number
  return isDigit(tens) && isDigit(ones) ? (tens - ZERO) * 10 + ones - ZERO : NO_PAIR
}

/** Digits that are as many as those of the greatest value are compared with it as text. */
const integer =
  (greatest: string): Spelling =>
  (bytes, start, end) => {
    const first = bytes[start] === MINUS ? start + 1 : start
    if (first >= end || skipDigits(bytes, first, end) < end) return false
    if (end - first !== greatest.length) return end - first < greatest.length
    return bytes.toString('latin1', first, end) <= greatest
  }

/** Only what needs no rounding. */
const decimal =
  (wholeDigits: number, scale: number): Spelling =>
  (bytes, start, end) => {
    const first = bytes[start] === MINUS ? start + 1 : start
    const point = skipDigits(bytes, first, end)
    if (point === first || (point - first > wholeDigits && !(point - first === 1 && bytes[first] === ZERO)))
      return false
    if (point === end) return true
    return (
      bytes[point] === DOT && point + 1 < end && end - point - 1 <= scale && skipDigits(bytes, point + 1, end) === end
    )
  }

const matching =
  (pattern: RegExp, longest: number): Spelling =>
  (bytes, start, end) =>
    end - start <= longest && pattern.test(bytes.toString('latin1', start, end))

// None of these is too large or too small for its type.
const FLOAT = decimal(25, 25)
const WITH_EXPONENT = matching(/^-?\d(\.\d+)?[eE][-+]?\d\d?$/, 40)

const DAYS_IN_MONTH = [0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
const DAYS_FROM_MARCH = [0, 306, 337, 0, 31, 61, 92, 122, 153, 184, 214, 245, 275]
export const DATE_BYTES = 10
const DAYS_TO_1970 = 719_468
export const NO_DATE = -1_000_000

/** The days from 1970 to a plain date. A year of four digits comes first under every DateStyle. */
export function daysAt(bytes: Buffer, at: number): number {
  const year = pairAt(bytes, at) * 100 + pairAt(bytes, at + 2)
  const month = pairAt(bytes, at + 5)
  const day = pairAt(bytes, at + 8)
  if (bytes[at + 4] !== MINUS || bytes[at + 7] !== MINUS || year < 1 || year > 9999 || month > 12) return NO_DATE
  const isLeapDay = day === 29 && month === 2 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0)
  if (day < 1 || (day > (DAYS_IN_MONTH[month] as number) && !isLeapDay)) return NO_DATE
  // Years are counted from March, so that a leap day comes last.
  const years = year + ((month - 3) >> 31)
  const centuries = (years / 100) | 0
  const sinceMarch = (DAYS_FROM_MARCH[month] as number) + day - 1
  return years * 365 + (years >> 2) - centuries + (centuries >> 2) + sinceMarch - DAYS_TO_1970
}

/** The end of a time of day with at most so many digits after the point, or -1. */
function endOfTime(bytes: Buffer, at: number, end: number, digits: number): number {
  const inRange = pairAt(bytes, at) < 24 && pairAt(bytes, at + 3) < 60 && pairAt(bytes, at + 6) < 60
  if (at + 8 > end || !inRange || bytes[at + 2] !== COLON || bytes[at + 5] !== COLON) return -1
  if (at + 8 === end || bytes[at + 8] !== DOT) return at + 8
  const after = skipDigits(bytes, at + 9, end)
  return after > at + 9 && after - at - 9 <= digits ? after : -1
}

function endOfTimestamp(bytes: Buffer, start: number, end: number, digits: number): number {
  if (end - start < DATE_BYTES || daysAt(bytes, start) === NO_DATE) return -1
  if (end - start === DATE_BYTES) return end
  const separator = bytes[start + DATE_BYTES]
  return separator === SPACE || separator === LETTER_T ? endOfTime(bytes, start + DATE_BYTES + 1, end, digits) : -1
}

function isOffset(bytes: Buffer, at: number, end: number): boolean {
  if (end - at === 1) return bytes[at] === LETTER_Z
  if ((bytes[at] !== PLUS && bytes[at] !== MINUS) || pairAt(bytes, at + 1) >= 15) return false
  return end - at === 3 || (end - at === 6 && bytes[at + 3] === COLON && pairAt(bytes, at + 4) < 60)
}

const SHORT_DECIMAL = decimal(40, 40)

/** A numeric without a precision is kept as text, which must be what PostgreSQL would print: no 007, and no -0. */
const asPrinted: Spelling = (bytes, start, end) => {
  const first = bytes[start] === MINUS ? start + 1 : start
  if (!SHORT_DECIMAL(bytes, start, end)) return false
  if (bytes[first] !== ZERO) return true
  const hasOneZero = first + 1 === end || bytes[first + 1] === DOT
  return hasOneZero && (first === start || /[1-9]/.test(bytes.toString('latin1', first, end)))
}

export function decimalSpelling({ typmod }: CopyReaderColumn): Spelling {
  if (typmod < 0) return asPrinted
  const [precision, scale] = [(typmod - TYPMOD_HEADER) >> 16, (typmod - TYPMOD_HEADER) & 0xffff]
  return scale > precision ? () => false : decimal(precision - scale, scale)
}

export function spellingOf(column: CopyReaderColumn, utc: boolean): Spelling | undefined {
  const digits = column.typmod < 0 ? 6 : column.typmod
  switch (column.type.name) {
    case 'bool':
      return matching(/^(t|f|true|false|1|0)$/i, 5)
    case 'int2':
      return integer('32767')
    case 'int4':
      return integer('2147483647')
    case 'int8':
      return integer('9223372036854775807')
    case 'float4':
      return FLOAT
    case 'float8':
      return (bytes, start, end) => FLOAT(bytes, start, end) || WITH_EXPONENT(bytes, start, end)
    case 'numeric':
      return decimalSpelling(column)
    case 'uuid':
      return matching(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i, 36)
    case 'bytea':
      return (bytes, start, end) =>
        (end - start) % 2 === 0 && /^\\x[\da-fA-F]*$/.test(bytes.toString('latin1', start, end))
    case 'time':
      return (bytes, start, end) => endOfTime(bytes, start, end, digits) === end
    case 'timestamp':
      return (bytes, start, end) => endOfTimestamp(bytes, start, end, digits) === end
    case 'timestamptz':
      return (bytes, start, end) => {
        const after = endOfTimestamp(bytes, start, end, digits)
        return after === end ? utc : after >= 0 && isOffset(bytes, after, end)
      }
    default:
      return undefined
  }
}
