import {
  estimated,
  estimateOf,
  formulaText,
  fromFloat,
  largerDisplay,
  numericText,
  operation,
  product,
  quotient,
  ROUNDING_ERROR,
  type RoundingFunction,
  rounded,
  roundedText,
  sum,
  textOf,
  toInteger,
  withPrecision,
} from '../numeric/index.js'
import { aligned, decimal, fitted, INTEGER_LIMITS, isDecimal, WIDE } from '../numeric-forms.js'
import { bound } from '../packing.js'
import { type EngineValue, raise } from '../value.js'
import { unlessByZero } from './integers.js'
import { forEach, INTEGERS, type SignatureTable, type Translation } from './translation.js'

/** A call of one of the workers' exact functions, for every row. */
const exactly = (name: string, ...args: readonly EngineValue[]): EngineValue =>
  numericText(formulaText(operation(name, ...args)))

const remainder: Translation = (_, a, b) => {
  const [x, y] = aligned([a, b]) ?? []
  if (!x || !y || !isDecimal(a) || !isDecimal(b)) return exactly('mod', a, b)
  const result = decimal(unlessByZero(a, b, `${x.sql} % ${y.sql}`), x.form.width, x.form.scale, x.magnitude)
  return { ...result, display: largerDisplay(a, b) }
}

/** A function that keeps the scale and the magnitude. */
const signChange =
  (name: string, write: (sql: string) => string): Translation =>
  (_, value) => {
    const { type, form, magnitude, display } = value
    if (isDecimal(value)) return { sql: write(value.sql), type, form, magnitude, display }
    const estimate = estimateOf(value)
    return estimated(operation(name, value), { ...estimate, sql: write(estimate.sql) })
  }

const toPlaces =
  (how: RoundingFunction): Translation =>
  (_, value, places) =>
    typeof places.constant === 'number'
      ? rounded(how, value, places.constant)
      : numericText(roundedText(how, textOf(value), places.sql))

const toModifier: Translation = (_, value, { constant: modifier }) => {
  if (typeof modifier !== 'number') return undefined
  // The modifier holds the precision above eleven bits of scale, plus 4.
  const [precision, scale] = [(modifier - 4) >> 16, (modifier - 4) & 0x7ff]
  return precision > WIDE || scale > precision ? undefined : withPrecision(value, precision, scale)
}

const NEGATIVE_ROOT = raise('invalid_argument_for_power_function', 'cannot take square root of a negative number')

const squareRoot: Translation = (_, value) => {
  const { sql, error, reach, magnitude } = estimateOf(value)
  return estimated(operation('sqrt', value), {
    sql: bound([sql], (x) => `CASE WHEN ${x} < 0 THEN ${NEGATIVE_ROOT} ELSE sqrt(${x}) END`),
    error: error + ROUNDING_ERROR,
    reach,
    magnitude: magnitude && Math.sqrt(magnitude) + 1,
  })
}

const sign: Translation = (_, value) => {
  if (isDecimal(value)) return fitted(`sign(${value.sql})`, 0, 1)
  const exact = exactly('sign', value).sql
  const text = bound([estimateOf(value).sql], (x) => `if(isnan(${x}), ${exact}, CAST(sign(${x}) AS VARCHAR))`)
  return value.magnitude === undefined ? numericText(text) : fitted(text, 0, 1)
}

/** A decimal of up to 15 digits converts exactly. DuckDB rounds any other twice, so that goes through its text. */
const toFloat: Translation = (call, value) => {
  const isDouble = call.type.name === 'float8'
  if (!isDecimal(value) && !(isDouble && value.magnitude !== undefined)) {
    // DuckDB reads a number that is out of range as infinity or zero.
    return bound([textOf(value)], (text) => call.unless(`strlen(${text}) > ${isDouble ? 300 : WIDE}`, text))
  }
  if (!isDecimal(value) || value.form.scale > 22 || !isDouble) return textOf(value)
  const limit = `1e${15 - value.form.scale}`
  const direct = `CAST(${value.sql} AS DOUBLE)`
  if (value.magnitude < Number(limit)) return direct
  return `CASE WHEN abs(${direct}) < ${limit} THEN ${direct} ELSE CAST(${textOf(value)} AS DOUBLE) END`
}

/** The bucket is an exact quotient, rounded down. */
const widthBucket: Translation = (call, value, low, high, count) => {
  const [offset, range] = [sum('-', value, low), sum('-', high, low)]
  const share = product(offset, fitted(count.sql, 0, count.magnitude ?? Number(INTEGER_LIMITS.int4)))
  const [x, width] = aligned([share, range]) ?? []
  if (!x || !width) return undefined
  const bucket = `round((${x.sql} - ${x.sql} % ${width.sql}) / ${width.sql}) + 1`
  return call.unless(
    `${range.sql} <= 0 OR ${count.sql} NOT BETWEEN 1 AND 2147483646`,
    `CASE WHEN ${bucket} IS NOT NULL THEN if(${offset.sql} < 0, 0, least(${bucket}, ${count.sql} + 1)) END`,
  )
}

export const NUMERIC_FUNCTIONS: SignatureTable = {
  '+(numeric,numeric)': (_, a, b) => sum('+', a, b),
  '-(numeric,numeric)': (_, a, b) => sum('-', a, b),
  '*(numeric,numeric)': (_, a, b) => product(a, b),
  '/(numeric,numeric)': (_, a, b) => quotient(a, b),
  // A sum is null when its count is zero.
  mean: (_, total, count) => quotient(total, count, true),
  '%(numeric,numeric)': remainder,
  'mod(numeric,numeric)': remainder,
  'div(numeric,numeric)': (_, a, b) => exactly('div_trunc', a, b),
  '+(numeric)': (_, value) => value,
  '-(numeric)': signChange('neg', (sql) => `(-${sql})`),
  'abs(numeric)': signChange('abs', (sql) => `abs(${sql})`),
  '@(numeric)': signChange('abs', (sql) => `abs(${sql})`),
  'sign(numeric)': sign,
  'sqrt(numeric)': squareRoot,
  'round(numeric)': (_, value) => rounded('round', value, 0),
  'trunc(numeric)': (_, value) => rounded('trunc', value, 0),
  'floor(numeric)': (_, value) => rounded('floor', value, 0),
  'ceil(numeric)': (_, value) => rounded('ceil', value, 0),
  'ceiling(numeric)': (_, value) => rounded('ceil', value, 0),
  'round(numeric,int4)': toPlaces('round'),
  'trunc(numeric,int4)': toPlaces('trunc'),
  'numeric(numeric,int4)': toModifier,
  ...forEach(INTEGERS, (type) => ({
    [`cast(${type},numeric)`]: (_, { sql, magnitude }) => fitted(sql, 0, magnitude ?? Number(INTEGER_LIMITS[type])),
    [`cast(numeric,${type})`]: (call, value) => toInteger(value, call.type),
  })),
  'cast(float8,numeric)': (_, value) => fromFloat(value),
  'cast(float4,numeric)': (_, value) => fromFloat(value),
  'cast(numeric,float4)': toFloat,
  'cast(numeric,float8)': toFloat,
  'width_bucket(numeric,numeric,numeric,int4)': widthBucket,
}
