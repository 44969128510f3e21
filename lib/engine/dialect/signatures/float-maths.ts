import { halfToEven } from './floats.js'
import { forEach, type SignatureTable, unless } from './translation.js'

// Within these bounds nothing overflows or underflows. PostgreSQL has rules of its own for the rest.
const EXTREME = '($1 <> 0 AND abs($1) NOT BETWEEN 1e-300 AND 1e300)'

const power = unless(
  `CASE WHEN NOT (isfinite($1) AND isfinite($2)) THEN true WHEN $1 = 0 THEN $2 < 0
   ELSE ($1 < 0 AND $2 <> trunc($2)) OR abs($2 * ln(abs($1))) > 700 END`,
  'pow($1, $2)',
)

const squareRoot = unless('$1 < 0', 'sqrt($1)')
const logarithm = unless('$1 <= 0', 'log10($1)')

const RADIANS_PER_DEGREE = '0.017453292519943295e0'

export const FLOAT_MATHS: SignatureTable = {
  'floor(float8)': 'floor($1)',
  'ceil(float8)': 'ceil($1)',
  'ceiling(float8)': 'ceil($1)',
  'trunc(float8)': 'trunc($1)',
  'round(float8)': halfToEven('$1'),
  'sign(float8)': 'sign($1)',
  'sqrt(float8)': squareRoot,
  '|/(float8)': squareRoot,
  'cbrt(float8)': 'cbrt($1)',
  '||/(float8)': 'cbrt($1)',
  'power(float8,float8)': power,
  'pow(float8,float8)': power,
  '^(float8,float8)': power,
  'exp(float8)': unless('abs($1) > 700', 'exp($1)'),
  'ln(float8)': unless('$1 <= 0', 'ln($1)'),
  'log(float8)': logarithm,
  'log10(float8)': logarithm,
  ...forEach(['sin', 'cos', 'tan'], (name) => ({ [`${name}(float8)`]: unless('isinf($1)', `${name}($1)`) })),
  'cot(float8)': unless('isinf($1) OR $1 = 0', '1 / tan($1)'),
  ...forEach(['asin', 'acos'], (name) => ({ [`${name}(float8)`]: unless('abs($1) > 1', `${name}($1)`) })),
  ...forEach(['atan', 'sinh', 'cosh', 'tanh', 'asinh'], (name) => ({ [`${name}(float8)`]: `${name}($1)` })),
  'acosh(float8)': unless('$1 < 1', 'acosh($1)'),
  'atanh(float8)': unless('abs($1) >= 1', 'atanh($1)'),
  'atan2(float8,float8)': 'atan2($1, $2)',
  'degrees(float8)': unless(EXTREME, `$1 / ${RADIANS_PER_DEGREE}`),
  'radians(float8)': unless(EXTREME, `$1 * ${RADIANS_PER_DEGREE}`),
  'width_bucket(float8,float8,float8,int4)': unless(
    'isnan($1) OR NOT ($2 < $3 AND isfinite($3 - $2) AND $4 BETWEEN 1 AND 2147483646)',
    `CASE WHEN $1 + $2 + $3 + $4 IS NULL THEN NULL WHEN $1 < $2 THEN 0 WHEN $1 >= $3 THEN $4 + 1
     ELSE least(trunc($4 * (($1 - $2) / ($3 - $2))) + 1, $4) END`,
  ),
  'random()': ({ type }) => ({ sql: 'random()', type, volatile: true }),
}
