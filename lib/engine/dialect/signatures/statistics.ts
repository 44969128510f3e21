import { TYPES } from '../../../common/types/index.js'
import {
  columnKey,
  estimated,
  estimatedProduct,
  estimatedSum,
  estimateOf,
  needsKey,
  operation,
  product,
  stepped,
  sumOf,
  unboundedSumOf,
} from '../numeric/index.js'
import { digitsOf, fitted, INTEGER_LIMITS, isDecimal, WIDE } from '../numeric-forms.js'
import { bound, packed, sharing, unpacked } from '../packing.js'
import { castSql, type EngineValue } from '../value.js'
import { OVERFLOW } from './floats.js'
import {
  type AggregateContext,
  type AggregateTranslation,
  FLOATS,
  forEach,
  INTEGERS,
  type SignatureTable,
} from './translation.js'

// The sum of this many of the largest squares still fits a DECIMAL.
const HEADROOM = 1e6

/** PostgreSQL rounds a deviation at the scale of its variance, which may leave it this few digits. */
const ROOT_ERROR = 1e-8

const flag = (constant: boolean): EngineValue => ({ sql: String(constant), type: TYPES.bool, constant })

/** PostgreSQL derives these from the count, the sum and the sum of squares, all exact. */
const exactSpread =
  (name: string): AggregateTranslation =>
  (call, value) => {
    if (call.distinct) return undefined
    const limit = INTEGER_LIMITS[value.type.name]
    const number = stepped(call, limit ? fitted(value.sql, 0, value.magnitude ?? limit) : value)
    const square = product(number, number)
    const fits = isDecimal(square) && digitsOf(square.magnitude * HEADROOM) + square.form.scale <= WIDE
    const count = { sql: call.apply('count', number.sql), type: TYPES.int8 }
    const moments = [count, sumOf(call, number), (fits ? sumOf : unboundedSumOf)(call, square)] as const
    return sharing(moments, (own) => varianceOf(own, name.endsWith('samp'), name.startsWith('stddev')))
  }

function varianceOf(
  [count, total, squares]: readonly [EngineValue, EngineValue, EngineValue],
  isSample: boolean,
  isRoot: boolean,
): EngineValue {
  const [n, sum] = [{ sql: castSql(count.sql, TYPES.float8), error: 0, reach: 12 }, estimateOf(total)]
  const { sql, error, reach } = estimatedSum('-', estimatedProduct(n, estimateOf(squares)), estimatedProduct(sum, sum))
  const variance = `${sql} / nullif(${n.sql} * (${n.sql} - ${Number(isSample)}), 0)`
  return estimated(operation('variance', count, total, squares, flag(isSample), flag(isRoot)), {
    sql: isRoot ? `sqrt(${variance})` : variance,
    error: 2 * error + (isRoot ? ROOT_ERROR : 0),
    reach: isRoot ? reach / 2 + n.reach : reach + 2 * n.reach,
  })
}

/** An infinity or NaN makes PostgreSQL's result NaN, and an overflow is an error. DuckDB tells neither from the other. */
function spread(apply: AggregateContext['apply'], name: string, ...args: string[]): string {
  const result = apply(name, ...args.map((sql) => `if(NOT isfinite(${sql}), 0, ${sql})`))
  const spoiled = apply('bool_or', args.map((sql) => `NOT isfinite(${sql})`).join(' OR '))
  return `(CASE WHEN ${spoiled} THEN ${result} * CAST('NaN' AS DOUBLE) WHEN NOT isfinite(${result}) THEN ${OVERFLOW} ELSE ${result} END)`
}

const floatSpread =
  (name: string): AggregateTranslation =>
  ({ apply, distinct }, { sql }) =>
    distinct ? undefined : spread(apply, name, castSql(sql, TYPES.float8))

const SPREADS = {
  stddev: 'stddev_samp',
  stddev_samp: 'stddev_samp',
  stddev_pop: 'stddev_pop',
  variance: 'var_samp',
  var_samp: 'var_samp',
  var_pop: 'var_pop',
}

/** Of the rows that have both values: their number, the means, and the population's variances and covariance. */
type MomentsSql = Readonly<Record<'n' | 'x' | 'y' | 'xx' | 'yy' | 'xy', string>>

/** DuckDB's own versions give NaN or zero in several places where PostgreSQL's give null. */
const REGRESSIONS: SignatureTable<(moments: MomentsSql) => string> = {
  regr_count: ({ n }) => n,
  regr_avgx: ({ x }) => x,
  regr_avgy: ({ y }) => y,
  regr_sxx: ({ n, xx }) => `${n} * ${xx}`,
  regr_syy: ({ n, yy }) => `${n} * ${yy}`,
  regr_sxy: ({ n, xy }) => `${n} * ${xy}`,
  covar_pop: ({ xy }) => xy,
  covar_samp: ({ n, xy }) => `${n} * ${xy} / nullif(${n} - 1, 0)`,
  corr: ({ xx, yy, xy }) => `${xy} / sqrt(nullif(${xx}, 0) * nullif(${yy}, 0))`,
  regr_r2: ({ xx, yy, xy }) => `CASE WHEN ${xx} <> 0 THEN if(${yy} = 0, 1, ${xy} * ${xy} / (${xx} * ${yy})) END`,
  regr_slope: ({ xx, xy }) => `${xy} / nullif(${xx}, 0)`,
  regr_intercept: ({ x, y, xx, xy }) => `${y} - ${x} * ${xy} / nullif(${xx}, 0)`,
}

function momentsOf(apply: AggregateContext['apply'], dependent: EngineValue, independent: EngineValue): MomentsSql {
  const paired = (own: EngineValue, other: EngineValue): string =>
    `CASE WHEN ${other.sql} IS NOT NULL THEN ${own.sql} END`
  const [x, y] = [paired(independent, dependent), paired(dependent, independent)]
  return {
    n: apply('count', x),
    x: apply('avg', x),
    y: apply('avg', y),
    xx: spread(apply, 'var_pop', x),
    yy: spread(apply, 'var_pop', y),
    xy: spread(apply, 'covar_pop', y, x),
  }
}

/** Finds the value at a fraction of the way through `count` values, given the one at any place, counted from 1. */
type Percentile = (at: (place: string) => string, count: string, fraction: string) => string

const discrete: Percentile = (at, count, fraction) => at(`greatest(ceil(${fraction} * ${count}), 1)`)

const continuous: Percentile = (at, count, fraction) => {
  const place = `(${fraction} * (${count} - 1))`
  const [low, high] = [at(`floor(${place}) + 1`), at(`ceil(${place}) + 1`)]
  return `if(${place} = floor(${place}), ${low}, ${low} + (${high} - ${low}) * (${place} - floor(${place})))`
}

const isFraction = (value: unknown): value is number => typeof value === 'number' && value >= 0 && value <= 1

/** For a numeric that does not sort as it is held: the name of its key, and a struct of that key and the value. */
function keyed(call: AggregateContext, value: EngineValue): Readonly<{ key: string; entry: string }> {
  const own = stepped(call, value)
  const key = call.step(columnKey(own))
  return { key, entry: `CASE WHEN ${key} IS NOT NULL THEN {key: ${key}, held: ${packed(own)}} END` }
}

/** DuckDB's quantiles round their places differently, so the values are sorted and picked here. */
const percentile =
  (find: Percentile): AggregateTranslation =>
  (call, { constant }) => {
    const { apply, within } = call
    const fractions = [constant].flat()
    if (!within || within.value.type.name === 'interval' || fractions.length === 0 || !fractions.every(isFraction))
      return undefined
    const { value, descending } = within
    const item = needsKey(value) ? keyed(call, value).entry : value.sql
    const sorted = `list_sort(${apply('list', item)}, '${descending ? 'DESC' : 'ASC'}', 'NULLS LAST')`
    const at = (place: string): string => `${sorted}[CAST(${place} AS BIGINT)]${needsKey(value) ? `['held']` : ''}`
    const found = fractions.map((fraction) => find(at, apply('count', item), `CAST('${fraction}' AS DOUBLE)`))
    if (!Array.isArray(constant)) return unpacked(value, found.join())
    if (value.form || needsKey(value)) return undefined
    return `CASE WHEN ${apply('count', item)} > 0 THEN [${found.join(', ')}] END`
  }

/** Of equally frequent values, both take the first that they meet. */
const mode: AggregateTranslation = (call) => {
  const { apply, within } = call
  if (!within || /^(float[48]|interval)$/.test(within.value.type.name)) return undefined
  const { value, descending } = within
  const commonest = (sql: string): string => apply('mode', `${sql} ORDER BY ${sql}${descending ? ' DESC' : ''}`)
  if (!needsKey(value)) return unpacked(value, commonest(value.sql))
  const { key, entry } = keyed(call, value)
  const first = (found = '', entries = ''): string =>
    `list_filter(${entries}, lambda entry: entry['key'] = ${found})[1]['held']`
  return unpacked(value, bound([commonest(key), apply('list', entry)], first))
}

export const STATISTICS: SignatureTable<AggregateTranslation> = {
  ...forEach(Object.entries(SPREADS), ([name, own]) => ({
    ...forEach([...INTEGERS, 'numeric'], (type) => ({ [`${name}(${type})`]: exactSpread(own) })),
    ...forEach(FLOATS, (type) => ({ [`${name}(${type})`]: floatSpread(own) })),
  })),
  ...forEach(
    Object.entries(REGRESSIONS),
    ([name, formula]): SignatureTable<AggregateTranslation> => ({
      [`${name}(float8,float8)`]: ({ apply, distinct }, y, x) =>
        distinct ? undefined : formula(momentsOf(apply, y, x)),
    }),
  ),
  ...forEach(['float8', '_float8'], (fraction) => ({
    [`percentile_cont(${fraction},float8)`]: percentile(continuous),
    [`percentile_disc(${fraction},anyelement)`]: percentile(discrete),
  })),
  'mode(anyelement)': mode,
}
