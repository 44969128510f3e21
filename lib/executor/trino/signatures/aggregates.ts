import { forEach, INTEGERS } from '../../../engine/dialect/index.js'
import { digitsOf } from '../numeric-forms.js'
import { decimal, decline, MAX_PRECISION, type TrinoValue } from '../value.js'
import { OVERFLOW } from './numbers.js'
import { sqlOf, type TrinoAggregateTranslation, type TrinoSignatureTable } from './translation.js'

type TrinoAggregates = TrinoSignatureTable<TrinoAggregateTranslation>

const MOST_ROWS = 1e12

const renamed =
  (name: string): TrinoAggregateTranslation =>
  (apply, ...args) =>
    apply(name, ...sqlOf(args))

/** A function that gives one of its first argument's values. */
const choosing =
  (name: string): TrinoAggregateTranslation =>
  (apply, value, ...rest) => ({
    sql: apply(name, value.sql, ...sqlOf(rest)),
    type: value.type,
    digits: value.type.name === 'numeric' ? digitsOf(value) : undefined,
  })

const sumOfDecimals: TrinoAggregateTranslation = (apply, value) => {
  const { scale, magnitude } = digitsOf(value)
  return decimal(apply('sum', value.sql), MAX_PRECISION, scale, magnitude * MOST_ROWS)
}

/** Finite numbers whose total is infinite have overflowed. */
const ofFloats =
  (name: string): TrinoAggregateTranslation =>
  (apply, { sql }) =>
    `IF(NOT is_finite(${apply(name, sql)}) AND ${apply('bool_and', `is_finite(${sql})`)}, ${OVERFLOW}, ${apply(name, sql)})`

/** Trino fails on an offset that is null or negative. */
const forward = (offset: TrinoValue): TrinoValue =>
  typeof offset.constant === 'number' && offset.constant >= 0 ? offset : decline('this offset of lag or lead')

const ORDERED = [...INTEGERS, 'numeric', 'text', 'date', 'timestamp', 'timestamptz']

/** These pay no heed to a frame. */
export const UNFRAMED: TrinoAggregates = {
  ...forEach(['row_number', 'rank', 'dense_rank'], (name) => ({ [`${name}()`]: renamed(name) })),
  ...forEach<string, TrinoAggregateTranslation>(['lag', 'lead'], (name) => ({
    [`${name}(anyelement)`]: choosing(name),
    [`${name}(anyelement,int4)`]: (apply, value, offset) => choosing(name)(apply, value, forward(offset)),
  })),
}

/** Each of those that can have a FILTER skips nulls. */
export const AGGREGATES: TrinoAggregates = {
  'count()': (apply) => apply('count', '1'),
  'count(any)': renamed('count'),
  'sum(int2)': renamed('sum'),
  'sum(int4)': renamed('sum'),
  'sum(int8)': (apply, { sql }) => sumOfDecimals(apply, decimal(sql, 19, 0)),
  'sum(numeric)': sumOfDecimals,
  'sum(float8)': ofFloats('sum'),
  'avg(float8)': ofFloats('avg'),
  ...forEach(ORDERED, (type) => ({ [`min(${type})`]: choosing('min'), [`max(${type})`]: choosing('max') })),
  // Trino's min and max both pass over NaN, which in PostgreSQL is the greatest.
  'min(float8)': choosing('min'),
  'max(float8)': (apply, { sql }) => `IF(${apply('bool_or', `is_nan(${sql})`)}, nan(), ${apply('max', sql)})`,
  'bool_and(bool)': renamed('bool_and'),
  'bool_or(bool)': renamed('bool_or'),
  'first_value(anyelement)': choosing('first_value'),
  'last_value(anyelement)': choosing('last_value'),
  ...UNFRAMED,
}
