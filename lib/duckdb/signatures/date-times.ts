import { TYPES } from '../../types/index.js'
import { fitted } from '../numeric-forms.js'
import { castSql, raise } from '../value.js'
import { instantOf, toLocal } from './time-zones.js'
import { forEach, type Table, type Translation } from './translation.js'

const INFINITE = raise('feature_not_supported', 'cannot take a field of an infinite date here')

const FIELDS = new Set(['year', 'quarter', 'month', 'week', 'day'])

const extract: Translation = (_, { constant: unit }, { sql }) => {
  const field = String(unit).toLowerCase()
  if (!FIELDS.has(field)) return undefined
  // PostgreSQL has no year zero.
  const part = field === 'year' ? `year(${sql}) - CAST(year(${sql}) < 1 AS BIGINT)` : `${field}(${sql})`
  return fitted(`CASE WHEN isinf(${sql}) THEN ${INFINITE} ELSE ${part} END`, 0, 6e6)
}

export const DATE_TIME_FUNCTIONS: Table = {
  ...forEach(['date', 'timestamp'], (type) => ({
    [`extract(text,${type})`]: extract,
    [`+(${type},interval)`]: (_, a, b) => `${castSql(a.sql, TYPES.timestamp)} + ${b.sql}`,
    [`-(${type},interval)`]: (_, a, b) => `${castSql(a.sql, TYPES.timestamp)} - ${b.sql}`,
    [`cast(${type},timestamptz)`]: (call, value) => instantOf(value, call),
  })),
  '+(date,int4)': '$1 + $2',
  '-(date,int4)': '$1 - $2',
  '-(date,date)': '$1 - $2',
  'cast(date,timestamp)': '$1',
  'cast(timestamp,date)': '$1',
  'cast(timestamptz,timestamp)': (call, { sql }) => toLocal(sql, call.setting('timezone')),
  'cast(timestamptz,date)': (call, { sql }) => toLocal(sql, call.setting('timezone')),
}
