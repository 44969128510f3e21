import { castSql, type EngineValue, raise } from '../value.js'
import { FLOATS, forEach, INTEGERS, pairsOf, type SignatureTable, type Translation, unless } from './translation.js'

export const OVERFLOW = raise('numeric_value_out_of_range', 'value out of range: overflow')
const UNDERFLOW = raise('numeric_value_out_of_range', 'value out of range: underflow')
const BY_ZERO = raise('division_by_zero', 'division by zero')

type Checks = (a: string, b: string, result: string) => string

const overflow: Checks = (a, b, result) =>
  `WHEN isinf(${result}) AND isfinite(${a}) AND isfinite(${b}) THEN ${OVERFLOW} `

const underflow: Checks = (a, b, result) =>
  `WHEN ${result} = 0 AND ${a} <> 0 AND ${b} <> 0 AND isfinite(${b}) THEN ${UNDERFLOW} `

const byZero: Checks = (a, b) => `WHEN ${b} = 0 AND NOT isnan(${a}) THEN ${BY_ZERO} `

/**
 * PostgreSQL fails where IEEE arithmetic gives infinity or zero. Infinity spreads to the result of a whole formula, so
 * its steps are examined only for the rows whose result is suspect.
 */
function arithmetic(operator: string, ...checks: Checks[]): Translation {
  return ({ type }, left, right) => {
    const bare = ({ sql, shortcut }: EngineValue): Readonly<{ sql: string; checks: string }> =>
      shortcut?.kind === 'unchecked' ? shortcut : { sql, checks: '' }
    // An infinite divisor does not spread.
    const [a, b] = [bare(left), operator === '/' ? { sql: right.sql, checks: '' } : bare(right)]
    const sql = castSql(`${a.sql} ${operator} ${b.sql}`, type)
    const all = a.checks + b.checks + checks.map((check) => check(a.sql, b.sql, sql)).join('')
    // The quotient of a number by itself is 1 unless the number is zero, infinite or NaN.
    return {
      sql: `CASE WHEN ${sql} / ${sql} = 1 THEN ${sql} ${all}ELSE ${sql} END`,
      type,
      shortcut: { kind: 'unchecked', sql, checks: all },
    }
  }
}

/** DuckDB's `round` takes a half away from zero, and its cast checks the range before it rounds. */
export const halfToEven = (sql: string): string =>
  `CASE WHEN abs(${sql} - trunc(${sql})) = 0.5 THEN 2 * round(${sql} / 2) ELSE round(${sql}) END`

export const FLOAT_FUNCTIONS: SignatureTable = {
  ...forEach(pairsOf(FLOATS), (pair) => ({
    [`+(${pair})`]: arithmetic('+', overflow),
    [`-(${pair})`]: arithmetic('-', overflow),
    [`*(${pair})`]: arithmetic('*', overflow, underflow),
    [`/(${pair})`]: arithmetic('/', byZero, overflow, underflow),
  })),
  ...forEach(FLOATS, (type) => ({
    // DuckDB rewrites `-x < NaN` as `x > NaN`, although NaN is the greatest value whatever its sign.
    [`-(${type})`]: '$1 * -1',
    [`+(${type})`]: '$1',
    [`abs(${type})`]: 'abs($1)',
    [`@(${type})`]: 'abs($1)',
    ...forEach(INTEGERS, (integer) => ({ [`cast(${type},${integer})`]: halfToEven('$1') })),
  })),
  'cast(float4,float8)': '$1',
  'cast(float8,float4)': unless('$1 <> 0 AND abs($1) NOT BETWEEN 1e-37 AND 1e38', '$1'),
}
