import { castSql, type EngineValue, raise } from '../value.js'
import { forEach, INTEGERS, pairsOf, type SignatureTable, type Translation, unless } from './translation.js'

/** DuckDB's `/` gives an infinity for a divisor of zero. Its `//` and `%` fail, but quote our SQL. */
export function unlessByZero(dividend: EngineValue, divisor: EngineValue, sql: string): string {
  if (divisor.constant !== undefined && Number(divisor.constant) !== 0) return sql
  const failure = raise('division_by_zero', 'division by zero')
  return `CASE WHEN ${divisor.sql} = 0 AND ${dividend.sql} IS NOT NULL THEN ${failure} ELSE ${sql} END`
}

// The remainder by -1 is that by 1, which cannot overflow.
const remainder: Translation = (_, a, b) => {
  const divisor = b.constant !== undefined && Number(b.constant) !== -1 ? b.sql : `if(${b.sql} = -1, 1, ${b.sql})`
  return unlessByZero(a, b, `${a.sql} % ${divisor}`)
}

const cast: Translation = ({ type }, { sql, magnitude }) => ({ sql: castSql(sql, type), type, magnitude })

const bitsOf = (integer: string): number => 8 * Number(integer.at(-1))

/** DuckDB gives two integers the wider one's type and fails on overflow, as PostgreSQL does. */
export const INTEGER_FUNCTIONS: SignatureTable = {
  ...forEach(pairsOf(INTEGERS), (pair) => ({
    [`+(${pair})`]: '$1 + $2',
    [`-(${pair})`]: '$1 - $2',
    [`*(${pair})`]: '$1 * $2',
    [`/(${pair})`]: (_, a, b) => unlessByZero(a, b, `${a.sql} // ${b.sql}`),
  })),
  ...forEach(INTEGERS, (type) => ({
    [`%(${type},${type})`]: remainder,
    [`mod(${type},${type})`]: remainder,
    [`-(${type})`]: '-$1',
    [`+(${type})`]: '$1',
    [`abs(${type})`]: 'abs($1)',
    [`@(${type})`]: 'abs($1)',
    [`&(${type},${type})`]: '$1 & $2',
    [`|(${type},${type})`]: '$1 | $2',
    [`#(${type},${type})`]: 'xor($1, $2)',
    [`~(${type})`]: '~$1',
    [`>>(${type},int4)`]: unless(`$2 NOT BETWEEN 0 AND ${bitsOf(type) - 1}`, '$1 >> $2'),
    // PostgreSQL drops the bits that do not fit.
    [`<<(${type},int4)`]: unless(
      `$1 < 0 OR $2 NOT BETWEEN 0 AND ${bitsOf(type) - 2} OR $1 * pow(2, $2) >= pow(2, ${bitsOf(type) - 1})`,
      '$1 << $2',
    ),
    [`cast(${type},float4)`]: '$1',
    [`cast(${type},float8)`]: '$1',
    ...forEach(
      INTEGERS.filter((other) => other !== type),
      (other) => ({ [`cast(${type},${other})`]: cast }),
    ),
  })),
  ...forEach(['int4', 'int8'], (type) => ({
    [`gcd(${type},${type})`]: unless('least($1, $2) < -2147483647', 'gcd($1, $2)'),
  })),
  'cast(bool,int4)': '$1',
  'cast(int4,bool)': '$1 <> 0',
}
