import { plain } from '../forms.js'
import {
  asDouble,
  type DecimalValue,
  decimal,
  digitsOf,
  double,
  exactCall,
  fitted,
  INTEGER_LIMITS,
  inOneForm,
  isDecimal,
  NARROW,
  numericText,
  significant,
  WIDE,
} from '../numeric-forms.js'
import { computedExact, type EngineValue, type Exact, exactSql, raise, type Shortcut } from '../value.js'
import { unlessByZero } from './integers.js'
import { forEach, INTEGERS, type SignatureTable, type Translation } from './translation.js'

/** A type's magnitude stops just short of its largest value, from which a carry reaches the next digit. */
const withCarry = (magnitude: number): number => magnitude * 1.0001

/** The result of arithmetic on decimals, in 64 bits if its magnitude allows. `width` is DuckDB's own choice. */
function computed(
  operands: readonly [DecimalValue, string, DecimalValue],
  { width, scale, magnitude }: Readonly<{ width: number; scale: number; magnitude: number }>,
  exact: Exact,
): EngineValue {
  const [a, operator, b] = operands
  if (scale >= WIDE) return numericText(exact)
  const needed = digitsOf(magnitude) + scale
  const kept = a.exact || b.exact || needed > WIDE ? exact : undefined
  if (Math.max(needed, a.form.width, b.form.width) <= NARROW) {
    return { ...decimal(`${a.sql} ${operator} ${b.sql}`, Math.min(width, NARROW), scale, magnitude), exact: kept }
  }
  const wide = ({ sql, form }: DecimalValue): string => decimal(sql, WIDE, operator === '*' ? form.scale : scale).sql
  return { ...decimal(`${wide(a)} ${operator} ${wide(b)}`, WIDE, scale, magnitude), exact: kept }
}

function sum(operator: '+' | '-', a: EngineValue, b: EngineValue): EngineValue {
  const exact = exactCall(operator === '+' ? 'add' : 'sub', a, b)
  if (!a.form || !b.form) return numericText(exact)
  if (!isDecimal(a) || !isDecimal(b)) {
    // Where the operands cancel, their noise would otherwise pass for significant digits.
    const [x, y] = [asDouble(a), asDouble(b)]
    return double(significant(`${x} ${operator} ${y}`, `greatest(abs(${x}), abs(${y}))`), exact)
  }
  const scale = Math.max(a.form.scale, b.form.scale)
  const width = Math.max(a.form.width - a.form.scale, b.form.width - b.form.scale) + scale + 1
  return computed([a, operator, b], { width, scale, magnitude: withCarry(a.magnitude + b.magnitude) }, exact)
}

export function product(a: EngineValue, b: EngineValue): EngineValue {
  const exact = exactCall('mul', a, b)
  if (!a.form || !b.form) return numericText(exact)
  if (!isDecimal(a) || !isDecimal(b)) return double(`${asDouble(a)} * ${asDouble(b)}`, exact)
  const [width, scale] = [a.form.width + b.form.width, a.form.scale + b.form.scale]
  return computed([a, '*', b], { width, scale, magnitude: a.magnitude * b.magnitude }, exact)
}

function quotient(a: EngineValue, b: EngineValue, guard = unlessByZero): EngineValue {
  const exact = exactCall('div', a, b)
  if (!a.form || !b.form) return numericText(exact)
  const result = double(guard(a, b, `${asDouble(a)} / ${asDouble(b)}`), exact)
  if (!isDecimal(a) || a.exact || !isDecimal(b) || b.exact) return result
  if (typeof b.constant !== 'string' || !Number(b.constant)) {
    return { ...result, shortcut: { kind: 'quotient', magnitude: a.magnitude * 10 ** b.form.scale } }
  }
  return {
    ...result,
    shortcut: { kind: 'ratio', sql: a.sql, scale: a.form.scale, magnitude: a.magnitude, divisor: b.constant },
  }
}

const remainder: Translation = (_, a, b) => {
  const [x, y] = inOneForm([a, b]) as [EngineValue, EngineValue]
  if (!isDecimal(x) || x.exact || y.exact) return numericText(exactCall('mod', a, b))
  return decimal(unlessByZero(a, b, `${x.sql} % ${y.sql}`), x.form.width, x.form.scale, x.magnitude)
}

/** A function that keeps the form and the magnitude. */
const signChange =
  (name: string, write: (sql: string) => string): Translation =>
  (_, value) => {
    const exact = exactCall(name, value)
    if (!value.form) return numericText(exact)
    const { type, form, magnitude } = value
    return { sql: write(value.sql), type, form, magnitude, exact: value.exact && exact }
  }

type RoundingFunction = 'round' | 'trunc' | 'floor' | 'ceil'

function rounded(how: RoundingFunction, value: EngineValue, places: number): EngineValue {
  const withPlaces = how === 'round' || how === 'trunc'
  const exact = withPlaces ? exactCall(how, value, String(places)) : exactCall(how, value)
  if (!value.form || places < 0 || places > NARROW) return numericText(exact)
  if (value.shortcut?.kind === 'integer' && places === 0) return value
  const whole = places === 0 && value.shortcut?.kind === 'ratio' && roundedRatio(how, value.shortcut)
  if (whole) return whole
  if (!isDecimal(value)) {
    const most = withCarry(boundOfQuotient(value) + 1)
    const near = decimal(roundedDouble(how, value.sql, places, exact), WIDE, places, most)
    return digitsOf(most) + places < WIDE ? near : { ...near, exact }
  }
  const magnitude = withCarry(value.magnitude + 1)
  // A cast rounds half away from zero, and adds zeros.
  const cast = how === 'round' || places >= value.form.scale
  const sql = cast ? value.sql : `${how}(${value.sql}${withPlaces ? `, ${places}` : ''})`
  return {
    ...fitted(sql, places, magnitude),
    exact: value.exact || digitsOf(magnitude) + places > WIDE ? exact : undefined,
  }
}

/** Infinite for any other double, whose error may be large enough to change how it is rounded. */
function boundOfQuotient({ shortcut }: EngineValue): number {
  if (shortcut?.kind === 'ratio') return shortcut.magnitude / Math.abs(Number(shortcut.divisor))
  return shortcut?.kind === 'quotient' ? shortcut.magnitude : Infinity
}

/** Up to here PostgreSQL's quotient of two integers and a double's are on the same side of every whole and half number. */
const MOST_UNITS = 1e14

/** The bins of a histogram. Many values lie on their edges, where `roundedDouble` is slow. */
function roundedRatio(
  how: RoundingFunction,
  { sql, scale, magnitude, divisor }: Extract<Shortcut, { kind: 'ratio' }>,
): EngineValue | undefined {
  const places = Math.max(scale, divisor.split('.')[1]?.length ?? 0)
  const [most, units] = [magnitude * 10 ** places, Math.round(Number(divisor) * 10 ** places)]
  if (Math.max(most, Math.abs(units)) >= MOST_UNITS) return undefined
  const bin = `${how}(round(CAST(${sql} AS DOUBLE) * 1e${places}) / ${units}e0)`
  return fitted(`CAST(${bin} AS BIGINT)`, 0, withCarry(most / Math.abs(units) + 1))
}

const NOT_FINITE = raise('feature_not_supported', 'cannot convert NaN or an infinite number to a fixed scale here')

/** A double decides the rounding unless it is too near to where the answer changes. */
function roundedDouble(how: RoundingFunction, sql: string, places: number, exact: Exact): string {
  const scaled = `(${sql} * 1e${places})`
  const edge = how === 'round' ? `(${scaled} + 0.5)` : scaled
  const clear = `abs(${scaled}) < 1e11 AND abs(${edge} - round(${edge})) > 1e-3`
  const cast = (number: string): string => decimal(number, WIDE, places).sql
  return `CASE WHEN ${clear} THEN ${cast(decimal(`${how}(${scaled}) / 1e${places}`, NARROW, places).sql)} WHEN NOT isfinite(${sql}) THEN ${NOT_FINITE} ELSE ${cast(exactSql(exact))} END`
}

const toPlaces =
  (how: RoundingFunction): Translation =>
  (_, value, places) =>
    typeof places.constant === 'number'
      ? rounded(how, value, places.constant)
      : numericText(exactCall(how, value, places.sql))

const FIELD_OVERFLOW = raise('numeric_value_out_of_range', 'numeric field overflow')

const toModifier: Translation = (_, value, { constant: modifier }) => {
  if (typeof modifier !== 'number') return undefined
  // The modifier holds the precision above eleven bits of scale, plus 4.
  const [precision, scale] = [(modifier - 4) >> 16, (modifier - 4) & 0x7ff]
  if (precision > WIDE || scale > precision) return undefined
  const near = rounded('round', value, scale)
  if (isDecimal(value)) return decimal(near.sql, precision, scale, near.magnitude)
  const [infinite, nan] = value.form
    ? [`isinf(${value.sql})`, `isnan(${value.sql})`]
    : [`ends_with(${value.sql}, 'Infinity')`, `${value.sql} = 'NaN'`]
  const finite = `CASE WHEN ${infinite} THEN ${FIELD_OVERFLOW} WHEN ${nan} THEN ${NOT_FINITE} ELSE ${near.sql} END`
  const result = decimal(finite, precision, scale)
  return { ...result, exact: computedExact(`if(${nan}, 'NaN', ${plain(result).sql})`) }
}

const NEGATIVE_ROOT = raise('invalid_argument_for_power_function', 'cannot take square root of a negative number')

const sign: Translation = (_, value) =>
  isDecimal(value) && !value.exact ? fitted(`sign(${value.sql})`, 0, 1) : numericText(exactCall('sign', value))

/** A decimal of up to 15 digits converts exactly. DuckDB rounds any other twice, so that goes through its text. */
const toFloat: Translation = (call, value) => {
  const isDouble = call.type.name === 'float8'
  // DuckDB reads a number that is out of range as infinity or zero.
  if (!value.form || (!isDouble && (!isDecimal(value) || value.exact))) {
    return call.unless(`strlen(${plain(value).sql}) > ${WIDE}`, plain(value).sql)
  }
  const short = isDecimal(value) && !value.exact && value.form.scale <= 22 && isDouble
  if (!short) return plain(value).sql
  const limit = `1e${15 - value.form.scale}`
  const direct = asDouble(value)
  if (value.magnitude < Number(limit)) return direct
  return `CASE WHEN abs(${direct}) < ${limit} THEN ${direct} ELSE CAST(${plain(value).sql} AS DOUBLE) END`
}

/** The bucket is an exact quotient, rounded down. */
const widthBucket: Translation = (call, value, low, high, count) => {
  const [offset, range] = [sum('-', value, low), sum('-', high, low)]
  const share = product(offset, fitted(count.sql, 0, count.magnitude ?? Number(INTEGER_LIMITS.int4)))
  const [x, width] = inOneForm([share, range]) as [EngineValue, EngineValue]
  if (!isDecimal(x) || x.exact || width.exact) return undefined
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
  mean: (_, total, count) => quotient(total, count, (_a, _b, sql) => sql),
  '%(numeric,numeric)': remainder,
  'mod(numeric,numeric)': remainder,
  'div(numeric,numeric)': (_, a, b) => numericText(exactCall('div_trunc', a, b)),
  '+(numeric)': (_, value) => value,
  '-(numeric)': signChange('neg', (sql) => `(-${sql})`),
  'abs(numeric)': signChange('abs', (sql) => `abs(${sql})`),
  '@(numeric)': signChange('abs', (sql) => `abs(${sql})`),
  'sign(numeric)': sign,
  'sqrt(numeric)': (_, value) => {
    const exact = exactCall('sqrt', value)
    if (!value.form) return numericText(exact)
    return double(`CASE WHEN ${value.sql} < 0 THEN ${NEGATIVE_ROOT} ELSE sqrt(${asDouble(value)}) END`, exact)
  },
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
    [`cast(numeric,${type})`]: (_, value) =>
      value.shortcut?.kind === 'integer' ? value.shortcut.sql : value.form && rounded('round', value, 0).sql,
  })),
  'cast(float8,numeric)': (_, { sql }) => double(sql),
  'cast(float4,numeric)': (_, { sql }) => double(`lakewire_numeric_from_float4(${sql})`),
  'cast(numeric,float4)': toFloat,
  'cast(numeric,float8)': toFloat,
  'width_bucket(numeric,numeric,numeric,int4)': widthBucket,
}
