import { TYPES } from '../../../common/types/index.js'
import { keyOf, oneOf, plain } from '../forms.js'
import { decimal, double, INTEGER_LIMITS, isDecimal, isDouble, WIDE } from '../numeric-forms.js'
import { type EngineValue, type Exact, mapOperands, raise, typed } from '../value.js'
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

/** The digits of the least or greatest quotient follow from the operands in its row. */
function exactExtreme({ apply }: AggregateContext, name: string, value: EngineValue): Exact | undefined {
  const { exact, sql } = value
  if (!exact || !isDouble(value)) return undefined
  if (exact.some((piece) => typeof piece !== 'string' && piece.isComputed)) return undefined
  return mapOperands(exact, (operand) => apply(`arg_${name}_null`, operand, sql))
}

const extreme =
  (name: string): AggregateTranslation =>
  (call, value) =>
    keyOf(value) && {
      ...value,
      sql: call.apply(name, value.sql),
      exact: exactExtreme(call, name, value),
      constant: undefined,
      shortcut: undefined,
    }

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
  'sum(numeric)': sumOfNumerics,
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
