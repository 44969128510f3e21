// Dates and times are passed on as ISO text, which is what these functions take and give.
import { MILLIS_PER_DAY } from '../../table/index.js'

const TIME = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:\.(?<fraction>\d{1,6})0*)?)?(?: ?(?<half>[AP]M))?`
const ZONE = String.raw` ?(?<zone>Z|UTC|[+-](?:0\d|1[0-5])(?::?[0-5]\d)?)`
const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ')

/** The fields that a pattern may have, as `to_timestamp` spells them. */
const FIELDS: Readonly<Record<string, string>> = {
  YYYY: String.raw`(?<year>\d{4})`,
  MM: String.raw`(?<month>\d\d?)`,
  Mon: `(?<month>${MONTHS.join('|')})`,
  DD: String.raw`(?<day>\d\d?)`,
  HH24: String.raw`(?<hour>\d\d?)`,
  HH12: String.raw`(?<hour>\d\d?)`,
  MI: String.raw`(?<minute>\d\d)`,
  SS: String.raw`(?<second>\d\d)`,
  US: String.raw`(?<fraction>\d{1,6})`,
  AM: '(?<half>[AP]M)',
  OF: ZONE,
}
const FIELD_OR_SIGN = new RegExp(`${Object.keys(FIELDS).join('|')}|[^\\w]`, 'g')

type DateParts = Readonly<Partial<Record<string, string>>>
export type Canonical = (text: string) => string | undefined

function sourceOf(pattern: string): string {
  // Without separators, only their widths tell the fields apart.
  const source = pattern.replace(FIELD_OR_SIGN, (token) => FIELDS[token] ?? `\\${token}`)
  return /(YYYY|MM|DD|HH24)(YYYY|MM|DD|MI)/.test(pattern) ? source.replaceAll('\\d\\d?', '\\d\\d') : source
}

export function isDatePattern(pattern: string): boolean {
  const groups = [...sourceOf(pattern).matchAll(/\(\?<(\w+)>/g)].map(([, name]) => name)
  const isWhole = ['year', 'month', 'day'].every((name) => groups.includes(name))
  return isWhole && new Set(groups).size === groups.length && !/[^T]/.test(pattern.replace(FIELD_OR_SIGN, ''))
}

function matching(source: string, write: (parts: DateParts) => string | undefined): Canonical {
  const expression = new RegExp(`^\\s*${source}\\s*$`, 'i')
  return (text) => {
    const parts = expression.exec(text)?.groups
    return parts && write(parts)
  }
}

const twoDigits = (value: string | number): string => String(value).padStart(2, '0')

function isoDate({ year = '', month = '', day = '' }: DateParts): string | undefined {
  const text = `${year}-${twoDigits(MONTHS.indexOf(month.toLowerCase()) + 1 || month)}-${twoDigits(day)}`
  // A day beyond the end of its month would roll over.
  return year !== '0000' && new Date(text).getUTCDate() === Number(day) && !text.includes('-00') ? text : undefined
}

function isoTime({ hour = '0', minute = '00', second = '00', fraction = '', half }: DateParts): string | undefined {
  if (Number(hour) > (half ? 12 : 23) || minute > '59' || second > '59') return undefined
  const hours = half ? (Number(hour) % 12) + (half.toUpperCase() === 'PM' ? 12 : 0) : hour
  return `${twoDigits(hours)}:${minute}:${second}.${fraction.padEnd(6, '0')}`
}

function isoTimestamp(parts: DateParts): string | undefined {
  const [date, time] = [isoDate(parts), isoTime(parts)]
  const [, hours = '+00', minutes = '00'] = /^([+-]\d\d):?(\d\d)?/.exec(parts.zone ?? '') ?? []
  return date && time && `${date}T${time}${hours}:${minutes}`
}

export const timeOfDay: Canonical = matching(TIME, (parts) => (parts.second ? isoTime(parts) : undefined))
export const dateIn = (pattern: string): Canonical => matching(sourceOf(pattern), isoDate)
export const timestampIn = (pattern: string): Canonical => matching(sourceOf(pattern), isoTimestamp)

/** A date in the pattern, followed by a time of day in any usual form, which only a zoned one must have. */
export const timestampAfter = (pattern: string, zoned: boolean): Canonical =>
  matching(sourceOf(pattern) + (zoned ? `[ T]${TIME}${ZONE}` : `(?:[ T]${TIME})?`), isoTimestamp)

export const daysOf = (date: string): number => Date.parse(date) / MILLIS_PER_DAY

/** Date keeps milliseconds, and drops the three digits after them. */
export const microsOf = (timestamp: string): bigint =>
  BigInt(Date.parse(timestamp)) * 1000n + BigInt(timestamp.slice(23, 26))

export const microsOfDay = (time: string): bigint => microsOf(`1970-01-01T${time}Z`)
