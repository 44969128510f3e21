import { stringLiteral } from '../../../common/types/index.js'
import { forEach } from '../../../engine/dialect/index.js'
import { fitted } from '../numeric-forms.js'
import { decline, type TrinoValue, typed } from '../value.js'
import type { TrinoContext, TrinoSignatureTable, TrinoTranslation } from './translation.js'

type TrinoDateFields = ReadonlyMap<string, string>

const DATE_FIELDS: TrinoDateFields = new Map([
  // PostgreSQL has no year 0.
  ['year', 'IF(year($) > 0, year($), year($) - 1)'],
  ['quarter', 'quarter($)'],
  ['month', 'month($)'],
  ['week', 'week($)'],
  ['day', 'day($)'],
  ['doy', 'day_of_year($)'],
  ['dow', 'day_of_week($) % 7'],
  ['isodow', 'day_of_week($)'],
])
const TIMESTAMP_FIELDS: TrinoDateFields = new Map([...DATE_FIELDS, ['hour', 'hour($)'], ['minute', 'minute($)']])
const TRUNCATIONS = ['year', 'quarter', 'month', 'week', 'day', 'hour', 'minute']
const LAST_YEAR = 5_874_897

const unitOf = ({ constant }: TrinoValue): string => (typeof constant === 'string' ? constant.toLowerCase() : '')

/** Trino's rules for time zones need not be those of PostgreSQL's version. */
function wallClock({ isUtc }: TrinoContext, { sql, type }: TrinoValue): string {
  return type.name !== 'timestamptz' || isUtc ? sql : decline('a time zone other than UTC')
}

const extract: TrinoTranslation = (call, unit, value) => {
  const fields = value.type.name === 'date' ? DATE_FIELDS : TIMESTAMP_FIELDS
  const field = fields.get(unitOf(unit)) ?? decline('this field of extract')
  return fitted(field.split('$').join(wallClock(call, value)), 0, LAST_YEAR)
}

const truncate: TrinoTranslation = (call, unit, value) =>
  TRUNCATIONS.includes(unitOf(unit))
    ? `date_trunc(${stringLiteral(unitOf(unit))}, ${wallClock(call, value)})`
    : decline('this unit of date_trunc')

export const DATES: TrinoSignatureTable = {
  'extract(text,date)': extract,
  ...forEach<string, TrinoTranslation>(['timestamp', 'timestamptz'], (type) => ({
    [`extract(text,${type})`]: extract,
    [`date_trunc(text,${type})`]: truncate,
    [`cast(${type},date)`]: (call, value) => typed(wallClock(call, value), call.type),
  })),
  '-(date,date)': ({ type }, a, b) => typed(`date_diff('day', ${b.sql}, ${a.sql})`, type),
}
