import { forEach, INTEGERS, pairsOf, wholeDigits } from '../../../engine/dialect/index.js'
import { digitsOf, fitsDouble, fitted } from '../numeric-forms.js'
import { type DecimalDigits, decimal, decline, MAX_PRECISION, raise, type TrinoValue, typed } from '../value.js'
import { type TrinoSignatureTable, type TrinoTranslation, template } from './translation.js'

const BY_ZERO = raise('division_by_zero', 'division by zero')
export const OVERFLOW = raise('numeric_value_out_of_range', 'value out of range: overflow')
const UNDERFLOW = raise('numeric_value_out_of_range', 'value out of range: underflow')

/** The type that Trino gives the result, before it cuts that to 38 digits. */
type DigitsRule = (a: DecimalDigits, b: DecimalDigits) => DecimalDigits

const SUM: DigitsRule = (a, b) => {
  const scale = Math.max(a.scale, b.scale)
  const precision = Math.max(a.precision - a.scale, b.precision - b.scale) + scale + 1
  return { precision, scale, magnitude: (a.magnitude + b.magnitude) * 1.0001 }
}

const PRODUCT: DigitsRule = (a, b) => ({
  precision: a.precision + b.precision + 1,
  scale: a.scale + b.scale,
  magnitude: a.magnitude * b.magnitude * 1.0001,
})

const narrowed = (value: TrinoValue): TrinoValue => fitted(value.sql, digitsOf(value).scale, digitsOf(value).magnitude)

/** Where the declared types would pass 38 digits, the bounds in the files may show that the values do not. */
function computed(operator: string, rule: DigitsRule, a: TrinoValue, b: TrinoValue): TrinoValue {
  const resultOf = (x: TrinoValue, y: TrinoValue): DecimalDigits => rule(digitsOf(x), digitsOf(y))
  const [x, y] = resultOf(a, b).precision > MAX_PRECISION ? [narrowed(a), narrowed(b)] : [a, b]
  const { precision, scale, magnitude } = resultOf(x, y)
  if (precision > MAX_PRECISION) decline('a number of more than 38 digits')
  return decimal(`${x.sql} ${operator} ${y.sql}`, precision, scale, magnitude)
}

const toPlaces = (value: TrinoValue, places: unknown): TrinoValue =>
  typeof places === 'number' && places >= 0
    ? fitted(value.sql, places, (digitsOf(value).magnitude + 1) * 1.0001)
    : decline('rounding to places that are negative or not a constant')

const toModifier: TrinoTranslation = (_, value, { constant: modifier }) => {
  // The modifier holds the precision above eleven bits of scale, plus 4.
  const [precision, scale] = [(Number(modifier) - 4) >> 16, (Number(modifier) - 4) & 0x7ff]
  if (precision < 1 || precision > MAX_PRECISION || scale > precision) decline('a cast to this numeric type')
  return decimal(value.sql, precision, scale, (digitsOf(value).magnitude + 1) * 1.0001)
}

const toDouble: TrinoTranslation = ({ type }, value) =>
  fitsDouble(digitsOf(value)) ? typed(narrowed(value).sql, type) : decline('a float from more than 15 digits')

const cast: TrinoTranslation = ({ type }, { sql }) => typed(sql, type)

/** Its type keeps the width of the integer's, so that no row can fail the cast. */
const fromInteger =
  (limit: number): TrinoTranslation =>
  (_, { sql, magnitude = limit }) =>
    decimal(sql, wholeDigits(limit), 0, magnitude)

const toInteger: TrinoTranslation = ({ type }, value) => typed(toPlaces(value, 0).sql, type)

/** A quotient's scale in PostgreSQL depends on its operands' values, so the local engine divides. */
const NUMERICS: TrinoSignatureTable = {
  '+(numeric,numeric)': (_, a, b) => computed('+', SUM, a, b),
  '-(numeric,numeric)': (_, a, b) => computed('-', SUM, a, b),
  '*(numeric,numeric)': (_, a, b) => computed('*', PRODUCT, a, b),
  '-(numeric)': (_, value) => ({ sql: `(- ${value.sql})`, type: value.type, digits: digitsOf(value) }),
  'abs(numeric)': (_, value) => ({ sql: `abs(${value.sql})`, type: value.type, digits: digitsOf(value) }),
  // A cast rounds half away from zero.
  'round(numeric)': (_, value) => toPlaces(value, 0),
  'round(numeric,int4)': (_, value, places) => toPlaces(value, places.constant),
  'numeric(numeric,int4)': toModifier,
  'cast(numeric,float8)': toDouble,
  ...forEach(INTEGERS, (type) => ({
    [`cast(${type},numeric)`]: fromInteger(2 ** (8 * Number(type.at(-1)) - 1)),
    [`cast(numeric,${type})`]: toInteger,
  })),
}

/** Trino gives two integers the wider one's type and fails on overflow, as PostgreSQL does. */
const OF_INTEGERS: TrinoSignatureTable = {
  ...forEach(pairsOf(INTEGERS), (pair) =>
    forEach(['+', '-', '*', '/'], (operator) => ({ [`${operator}(${pair})`]: template(`$1 ${operator} $2`) })),
  ),
  ...forEach(INTEGERS, (type) => ({
    [`%(${type},${type})`]: template('$1 % $2'),
    [`-(${type})`]: template('- $1'),
    [`abs(${type})`]: template('abs($1)'),
    ...forEach([...INTEGERS.filter((other) => other !== type), 'float8', 'text'], (other) => ({
      [`cast(${type},${other})`]: cast,
    })),
  })),
}

/** Trino's floats become infinite or zero where PostgreSQL's fail. */
const checked = (operator: string, more = ''): TrinoTranslation =>
  template(
    `CASE ${more} WHEN is_infinite($1 ${operator} $2) AND is_finite($1) AND is_finite($2) THEN ${OVERFLOW} ELSE $1 ${operator} $2 END`,
  )

const OF_FLOATS: TrinoSignatureTable = {
  '+(float8,float8)': checked('+'),
  '-(float8,float8)': checked('-'),
  '*(float8,float8)': checked('*', `WHEN $1 * $2 = 0 AND $1 <> 0 AND $2 <> 0 THEN ${UNDERFLOW}`),
  '/(float8,float8)': checked(
    '/',
    `WHEN $2 = 0 AND NOT is_nan($1) THEN ${BY_ZERO} WHEN $1 / $2 = 0 AND $1 <> 0 AND is_finite($2) THEN ${UNDERFLOW}`,
  ),
  'cast(float4,float8)': cast,
}

export const NUMBERS: TrinoSignatureTable = { ...OF_INTEGERS, ...NUMERICS, ...OF_FLOATS }
