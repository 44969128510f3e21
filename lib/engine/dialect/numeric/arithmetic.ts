// Sums, products and quotients of numerics. A result stays a decimal wherever one is sure to hold it.
import {
  type DecimalValue,
  decimal,
  digitsOf,
  displayOf,
  isDecimal,
  NARROW,
  WIDE,
  withCarry,
} from '../numeric-forms.js'
import { bound } from '../packing.js'
import { type DisplayScale, type EngineValue, raise } from '../value.js'
import { combinedAccuracy, estimated, estimatedProduct, estimatedSum, estimateOf } from './estimates.js'
import { terminatingQuotient } from './long-division.js'
import { operation } from './text.js'

/** The result of arithmetic on decimals, in 64 bits if its magnitude allows. `width` is DuckDB's own choice. */
function computed(
  [a, operator, b]: readonly [DecimalValue, string, DecimalValue],
  { width, scale, magnitude }: Readonly<{ width: number; scale: number; magnitude: number }>,
): DecimalValue | undefined {
  const needed = digitsOf(magnitude) + scale
  if (needed > WIDE) return undefined
  if (Math.max(needed, a.form.width, b.form.width) <= NARROW) {
    return decimal(`${a.sql} ${operator} ${b.sql}`, Math.min(width, NARROW), scale, magnitude)
  }
  const wide = ({ sql, form }: DecimalValue): string => decimal(sql, WIDE, operator === '*' ? form.scale : scale).sql
  return decimal(`${wide(a)} ${operator} ${wide(b)}`, WIDE, scale, magnitude)
}

/** Gives nothing if the result always shows the scale of its type. */
export function largerDisplay(a: DecimalValue, b: DecimalValue): DisplayScale | undefined {
  const [x, y] = [displayOf(a), displayOf(b)]
  const most = Math.max(x.most, y.most)
  if ([a, b].some(({ display, form }) => !display && form.scale === most)) return undefined
  return { sql: `greatest(${x.sql}, ${y.sql})`, most }
}

function decimalSum(operator: '+' | '-', a: DecimalValue, b: DecimalValue): EngineValue | undefined {
  const scale = Math.max(a.form.scale, b.form.scale)
  const width = Math.max(a.form.width - a.form.scale, b.form.width - b.form.scale) + scale + 1
  const result = computed([a, operator, b], { width, scale, magnitude: withCarry(a.magnitude + b.magnitude) })
  return result && { ...result, display: largerDisplay(a, b) }
}

export function sum(operator: '+' | '-', a: EngineValue, b: EngineValue): EngineValue {
  const exact = isDecimal(a) && isDecimal(b) && decimalSum(operator, a, b)
  const name = operator === '+' ? 'add' : 'sub'
  return exact || estimated(operation(name, a, b), estimatedSum(operator, estimateOf(a), estimateOf(b)))
}

function decimalProduct(a: DecimalValue, b: DecimalValue): EngineValue | undefined {
  const [width, scale] = [a.form.width + b.form.width, a.form.scale + b.form.scale]
  const result = computed([a, '*', b], { width, scale, magnitude: a.magnitude * b.magnitude })
  if (!result || (!a.display && !b.display)) return result
  const [x, y] = [displayOf(a), displayOf(b)]
  return { ...result, display: { sql: `(${x.sql} + ${y.sql})`, most: x.most + y.most } }
}

export function product(a: EngineValue, b: EngineValue): EngineValue {
  const exact = isDecimal(a) && isDecimal(b) && decimalProduct(a, b)
  return exact || estimated(operation('mul', a, b), estimatedProduct(estimateOf(a), estimateOf(b)))
}

const BY_ZERO = raise('division_by_zero', 'division by zero')

/** `isSafe` promises that the divisor is zero only when the dividend is null. */
export function quotient(a: EngineValue, b: EngineValue, isSafe = false): EngineValue {
  const exact = terminatingQuotient(a, b)
  if (exact) return exact
  const [x, y] = [estimateOf(a), estimateOf(b)]
  const divisor = isDecimal(b) && typeof b.constant === 'string' ? Math.abs(Number(b.constant)) : 0
  const checked = (p = '', q = ''): string =>
    `CASE WHEN ${q} = 0 AND NOT isnan(${p}) THEN ${BY_ZERO} ELSE ${p} / ${q} END`
  const sql = isSafe || divisor > 0 ? `${x.sql} / ${y.sql}` : bound([x.sql, y.sql], checked)
  const smallest = isDecimal(b) ? divisor || 10 ** -b.form.scale : undefined
  const magnitude = smallest && x.magnitude !== undefined ? withCarry(x.magnitude / smallest) : undefined
  return estimated(operation('div', a, b), { ...combinedAccuracy(x, y), sql, magnitude })
}
