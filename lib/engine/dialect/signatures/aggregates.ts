import { TYPES } from '../../../common/types/index.js'
import { keyOf, oneOf, plain } from '../forms.js'
import { columnKey, MOST_ROWS, needsKey, stepped, sumOf } from '../numeric/index.js'
import { decimal, INTEGER_LIMITS, WIDE } from '../numeric-forms.js'
import { mapParts, packed, unpacked } from '../packing.js'
import { type EngineValue, raise, typed } from '../value.js'
import { OVERFLOW } from './floats.js'
import { type IntervalParts, intervalOf, partsOf, scaled, spanOf } from './intervals.js'
import { STATISTICS } from './statistics.js'
import {
  type AggregateContext,
  type AggregateTranslation,
  FLOATS,
  forEach,
  INTEGERS,
  type SignatureTable,
} from './translation.js'

type Aggregates = SignatureTable<AggregateTranslation>

const renamed =
  (name: string): AggregateTranslation =>
  ({ apply }, ...args) =>
    apply(name, ...args.map(({ sql }) => sql))

const counting =
  (name: string): AggregateTranslation =>
  ({ apply, type }, ...args) => ({ ...typed(apply(name, ...args.map(({ sql }) => sql)), type), magnitude: MOST_ROWS })

/** The digits of the least or greatest numeric are those of its row. */
function extremeNumeric(call: AggregateContext, name: string, value: EngineValue): EngineValue {
  const own = stepped(call, value)
  // Of equal values in a window, PostgreSQL gives the last.
  const latest = call.position ? `, ${call.step(call.position)}, '${name === 'min' ? 'DESC' : 'ASC'} NULLS LAST'` : ''
  const order = `create_sort_key(${columnKey(own)}, 'ASC NULLS LAST'${latest})`
  const key = call.step(`CASE WHEN ${own.sql} IS NOT NULL THEN ${order} END`)
  const inRow = (sql: string): string => call.apply(`arg_${name}`, sql, key)
  if (!own.display) return unpacked(own, inRow(packed(own)))
  return { ...mapParts(own, inRow), sql: call.apply(name, own.sql) }
}

const extreme =
  (name: string): AggregateTranslation =>
  (call, value) =>
    needsKey(value) ? extremeNumeric(call, name, value) : keyOf(value) && unpacked(value, call.apply(name, value.sql))

/** Finite numbers whose total is infinite have overflowed. */
const ofFloats =
  (name: string): AggregateTranslation =>
  ({ apply, type }, { sql }) => {
    const result = apply(name, sql)
    const limit = type.name === 'float4' ? '3.4028235677973366e38' : '1.7976931348623157e308'
    const overflowed = `abs(${result}) > ${limit} AND ${apply('bool_and', `isfinite(${sql})`)}`
    return `CASE WHEN ${overflowed} THEN ${OVERFLOW} ELSE ${result} END`
  }

const TOO_LONG = raise('datetime_field_overflow', 'interval out of range')

function totalParts({ apply }: AggregateContext, { sql, type }: EngineValue): IntervalParts {
  const { months, days, micros } = partsOf({ sql, type })
  const total = (part: string, integer: string): string =>
    `if(abs(${apply('sum', part)}) >= ${INTEGER_LIMITS[integer]}, ${TOO_LONG}, ${apply('sum', part)})`
  return { months: total(months, 'int4'), days: total(days, 'int4'), micros: total(micros, 'int8') }
}

const meanOfIntervals: AggregateTranslation = (call, value) => {
  if (call.distinct) return undefined
  const parts = totalParts(call, value)
  const count = typed(`nullif(${call.apply('count', value.sql)}, 0)`, TYPES.float8)
  const { odd, sql } = scaled(parts, '/', count.sql)
  const divided = call.inPostgres(
    'a0 OPERATOR(pg_catalog./) a1',
    [{ sql: intervalOf(parts), type: call.type }, count],
    call.type,
  )
  return `CASE WHEN ${odd} THEN ${divided} ELSE ${sql} END`
}

/** PostgreSQL finds distinct values by sorting them, which shows in what it collects. */
const impliedOrder = ({ distinct, ordered }: AggregateContext, { sql }: EngineValue): string =>
  distinct && !ordered ? ` ORDER BY ${sql} NULLS LAST` : ''

const ORDERED = [...INTEGERS, ...FLOATS, 'numeric', 'text', 'date', 'time', 'timestamp', 'timestamptz']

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
  ...forEach(['int2', 'int4'], (type) => ({ [`sum(${type})`]: renamed('sum') })),
  'sum(int8)': ({ apply }, { sql }) => decimal(apply('sum', sql), WIDE, 0, Number(INTEGER_LIMITS.int8) * MOST_ROWS),
  'sum(numeric)': (call, value) => sumOf(call, value),
  ...forEach(FLOATS, (type) => ({ [`sum(${type})`]: ofFloats('sum'), [`avg(${type})`]: ofFloats('avg') })),
  'sum(interval)': (call, value) => (call.distinct ? undefined : intervalOf(totalParts(call, value))),
  'avg(interval)': meanOfIntervals,
  'min(interval)': ({ apply }, value) => apply('arg_min', value.sql, spanOf(value)),
  'max(interval)': ({ apply }, value) => apply('arg_max', value.sql, spanOf(value)),
  ...forEach(ORDERED, (type) => ({ [`min(${type})`]: extreme('min'), [`max(${type})`]: extreme('max') })),
  ...forEach(['bit_and', 'bit_or', 'bit_xor'], (name) =>
    forEach(INTEGERS, (type) => ({ [`${name}(${type})`]: renamed(name) })),
  ),
  'string_agg(text,text)': (call, value, separator) =>
    typeof separator.constant === 'string'
      ? call.apply('string_agg', value.sql, separator.sql + impliedOrder(call, value))
      : undefined,
  'any_value(anyelement)': ({ apply }, value) => apply('any_value', plain(value).sql),
  'bool_and(bool)': renamed('bool_and'),
  'every(bool)': renamed('bool_and'),
  'bool_or(bool)': renamed('bool_or'),
  'array_agg(anynonarray)': (call, value) => call.apply('list', plain(value).sql + impliedOrder(call, value)),
  ...STATISTICS,
  ...WINDOW_FUNCTIONS,
}
