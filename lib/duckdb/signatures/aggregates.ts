import { TYPES } from '../../types/index.js'
import { keyOf, oneOf, plain } from '../forms.js'
import { decimal, digitsOf, double, exactCall, fitted, isDecimal, WIDE } from '../numeric-forms.js'
import { castSql, typed } from '../value.js'
import { product } from './numerics.js'
import { type AggregateTranslation, FLOATS, forEach, INTEGERS, type Table } from './translation.js'

type Aggregates = Table<AggregateTranslation>

const MOST_ROWS = 1e12

const renamed =
  (name: string): AggregateTranslation =>
  ({ apply }, ...args) =>
    apply(name, ...args.map(({ sql }) => sql))

const counting =
  (name: string): AggregateTranslation =>
  ({ apply, type }, ...args) => ({ ...typed(apply(name, ...args.map(({ sql }) => sql)), type), magnitude: MOST_ROWS })

const sumOfNumerics: AggregateTranslation = ({ apply }, value) => {
  if (isDecimal(value)) return decimal(apply('sum', value.sql), WIDE, value.form.scale, value.magnitude * MOST_ROWS)
  // Compensated summation keeps all 15 digits over any number of rows, but makes NaN of an infinity.
  const [careful, simple] = [apply('fsum', value.sql), apply('sum', value.sql)]
  return value.form && double(`CASE WHEN isfinite(${simple}) THEN ${careful} ELSE ${simple} END`)
}

const extreme =
  (name: string): AggregateTranslation =>
  ({ apply }, value) =>
    keyOf(value) && {
      ...value,
      sql: apply(name, value.sql),
      exact: undefined,
      constant: undefined,
      unchecked: undefined,
    }

/** PostgreSQL derives these from the count, the sum and the sum of squares, all exact. */
const exactSpread =
  (name: string): AggregateTranslation =>
  ({ apply, distinct }, value) => {
    const number =
      value.type.name === 'numeric' ? value : fitted(value.sql, 0, value.magnitude ?? limitOf(value.type.name))
    if (distinct || !number.form) return undefined
    const approximate = apply(name, castSql(number.sql, TYPES.float8))
    if (!isDecimal(number)) return double(approximate)
    const square = product(number, number)
    if (!isDecimal(square) || digitsOf(square.magnitude) + square.form.scale > WIDE) return undefined
    const total = decimal(apply('sum', number.sql), WIDE, number.form.scale)
    const squares = decimal(apply('sum', square.sql), WIDE, square.form.scale)
    const count = { sql: apply('count', number.sql), type: TYPES.int8 }
    const flags = [name.endsWith('samp'), name.startsWith('stddev')].map(String)
    return double(approximate, exactCall('variance', count, total, squares, ...flags))
  }

const limitOf = (integer: string): number => 2 ** (8 * Number(integer.at(-1)) - 1)

const SPREADS = {
  stddev: 'stddev_samp',
  stddev_samp: 'stddev_samp',
  stddev_pop: 'stddev_pop',
  variance: 'var_samp',
  var_samp: 'var_samp',
  var_pop: 'var_pop',
}

const ORDERED = [...INTEGERS, ...FLOATS, 'numeric', 'text', 'date', 'time', 'timestamp', 'timestamptz', 'interval']

const shifted =
  (name: string): AggregateTranslation =>
  ({ apply }, value, offset, otherwise) =>
    oneOf(otherwise ? [value, otherwise] : [value], ([own = '', ...rest]) =>
      apply(name, own, ...(offset ? [offset.sql] : []), ...rest),
    )

const WINDOW_FUNCTIONS: Aggregates = {
  ...forEach(['row_number', 'rank', 'dense_rank'], (name) => ({ [`${name}()`]: counting(name) })),
  ...forEach(['percent_rank', 'cume_dist'], (name) => ({ [`${name}()`]: renamed(name) })),
  ...forEach(['first_value', 'last_value'], (name) => ({ [`${name}(anyelement)`]: shifted(name) })),
  ...forEach(['lag', 'lead'], (name) => ({
    [`${name}(anyelement)`]: shifted(name),
    [`${name}(anyelement,int4)`]: shifted(name),
    [`${name}(anycompatible,int4,anycompatible)`]: shifted(name),
  })),
  'ntile(int4)': (call, count) => (Number(count.constant) > 0 ? call.apply('ntile', count.sql) : undefined),
  'nth_value(anyelement,int4)': (call, value, n) =>
    Number(n.constant) > 0 ? shifted('nth_value')(call, value, n) : undefined,
}

export const AGGREGATES: Aggregates = {
  'count()': counting('count'),
  'count(any)': counting('count'),
  ...forEach(['int2', 'int4', ...FLOATS], (type) => ({ [`sum(${type})`]: renamed('sum') })),
  'sum(int8)': ({ apply }, { sql }) => decimal(apply('sum', sql), WIDE, 0, limitOf('int8') * MOST_ROWS),
  'sum(numeric)': sumOfNumerics,
  ...forEach(FLOATS, (type) => ({ [`avg(${type})`]: renamed('avg') })),
  ...forEach(ORDERED, (type) => ({ [`min(${type})`]: extreme('min'), [`max(${type})`]: extreme('max') })),
  ...forEach(Object.entries(SPREADS), ([name, own]) =>
    forEach([...INTEGERS, 'numeric'], (type) => ({ [`${name}(${type})`]: exactSpread(own) })),
  ),
  'bool_and(bool)': renamed('bool_and'),
  'every(bool)': renamed('bool_and'),
  'bool_or(bool)': renamed('bool_or'),
  'array_agg(anynonarray)': ({ apply }, value) => apply('list', plain(value).sql),
  ...WINDOW_FUNCTIONS,
}
