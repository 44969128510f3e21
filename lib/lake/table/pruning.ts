import type { Datum } from '../../common/types/index.js'
import type { TableColumns } from './columns.js'
import { decimalOf, nearestDecimal } from './companions.js'
import { type Field, hasNanos, isNested, type StoredType } from './field.js'
import type { Comparison, Predicate } from './predicate.js'
import { compareValues, parseDecimal, uuidBytes, type Value } from './value.js'

/** A Predicate in stored terms. The subject of a test is a column, or anything else that has bounds. */
export type Filter<Subject> =
  Readonly<{ kind: 'and' | 'or'; operands: readonly Filter<Subject>[] }> | BoundsTest<Subject>

export type BoundsTest<Subject> = Readonly<{ subject: Subject }> &
  (Readonly<{ kind: Comparison | 'starts-with'; value: Value }> | Readonly<{ kind: 'is-null' | 'not-null' }>)

/** What is known of some values. Bounds cover the ordinary ones, those that are neither null nor NaN. */
export type Bounds = Readonly<{
  mayBeNull: boolean
  mayBeNaN: boolean
  mayBeOrdinary: boolean
  lower?: Value
  upper?: Value
}>

export const KEEP_ALL: Filter<never> = { kind: 'and', operands: [] }

export const passesAll = <Subject>(filter: Filter<Subject>): boolean =>
  filter.kind === 'and' && filter.operands.every(passesAll)

export function boundsOfValue(value: Value | null): Bounds {
  const [mayBeNull, mayBeNaN] = [value === null, Number.isNaN(value)]
  if (value === null || mayBeNaN) return { mayBeNull, mayBeNaN, mayBeOrdinary: false }
  return { mayBeNull, mayBeNaN, mayBeOrdinary: true, lower: value, upper: value }
}

/** False only if the bounds prove that no row passes. Without bounds, a test passes. */
export function mightMatch<Subject>(
  filter: Filter<Subject>,
  boundsOf: (subject: Subject) => Bounds | undefined,
): boolean {
  if ('operands' in filter) {
    const decisive = filter.kind === 'or'
    for (const operand of filter.operands) if (mightMatch(operand, boundsOf) === decisive) return decisive
    return !decisive
  }
  const bounds = boundsOf(filter.subject)
  if (!bounds) return true
  if (!('value' in filter))
    return filter.kind === 'is-null' ? bounds.mayBeNull : bounds.mayBeOrdinary || bounds.mayBeNaN
  const { kind, value } = filter
  // NaN equals itself and is above every number.
  if (Number.isNaN(value)) {
    return (bounds.mayBeNaN && kind.includes('=')) || (bounds.mayBeOrdinary && kind.includes('<'))
  }
  return (bounds.mayBeNaN && kind.includes('>')) || (bounds.mayBeOrdinary && mightPass(kind, value, bounds))
}

const comparePrefix = (bound: Value, prefix: Value): number =>
  compareValues((bound as Uint8Array).subarray(0, (prefix as Uint8Array).length), prefix)

function mightPass(kind: Comparison | 'starts-with', value: Value, { lower, upper }: Bounds): boolean {
  const compare = kind === 'starts-with' ? comparePrefix : compareValues
  const low = lower === undefined ? -1 : compare(lower, value)
  const high = upper === undefined ? 1 : compare(upper, value)
  switch (kind) {
    case '=':
    case 'starts-with':
      return low <= 0 && high >= 0
    case '<>':
      return low !== 0 || high !== 0
    case '<':
      return low < 0
    case '<=':
      return low <= 0
    case '>':
      return high > 0
    case '>=':
      return high >= 0
  }
}

export function bindPredicate(predicate: Predicate, table: Pick<TableColumns, 'field'>): Filter<Field> {
  if ('operands' in predicate) {
    return { kind: predicate.kind, operands: predicate.operands.map((operand) => bindPredicate(operand, table)) }
  }
  const subject = table.field(predicate.column)
  if (isNested(subject.type) || subject.type.kind === 'variant' || subject.type.kind === 'geometry') return KEEP_ALL
  switch (predicate.kind) {
    case 'compare':
      return bindComparison(subject, predicate.operator, predicate.value)
    case 'in':
      return { kind: 'or', operands: predicate.values.map((value) => bindComparison(subject, '=', value)) }
    case 'starts-with':
      return { kind: 'starts-with', subject, value: Buffer.from(predicate.prefix) }
    default:
      return { kind: predicate.kind, subject }
  }
}

function bindComparison(subject: Field, kind: Comparison, datum: Datum): Filter<Field> {
  if (subject.companion) {
    // Many numbers share one decimal, so a test of the decimal can be neither strict nor for inequality.
    if (kind === '<>') return { kind: 'not-null', subject }
    const value = nearestDecimal(datum as string, decimalOf(subject))
    return { kind: kind === '<' || kind === '>' ? `${kind}=` : kind, subject, value }
  }
  const range = storedRange(subject.type, datum)
  if (!range) return KEEP_ALL
  const [least, greatest] = range
  if (Object.is(least, greatest)) return { kind, subject, value: least }
  if (kind === '<>') return { kind: 'not-null', subject }
  const atLeast: Filter<Field> = { kind: '>=', subject, value: least }
  const atMost: Filter<Field> = { kind: '<=', subject, value: greatest }
  if (kind === '=') return { kind: 'and', operands: [atLeast, atMost] }
  return kind.startsWith('<') ? atMost : atLeast
}

/** The least and the greatest stored value that a client might see as `datum`. If there is none, they cross. */
function storedRange(type: StoredType, datum: Datum): readonly [Value, Value] | undefined {
  const exactly = (value: Value): [Value, Value] => [value, value]
  switch (type.kind) {
    case 'text':
      return exactly(Buffer.from(datum as string))
    case 'uuid':
      return exactly(uuidBytes(datum as string))
    case 'numeric': {
      const nearest = parseDecimal(datum as string, type.scale)
      return nearest && [nearest.ceiling, nearest.floor]
    }
    case 'date':
      return Number.isFinite(datum) ? exactly(datum as number) : undefined
    case 'timestamp':
    case 'timestamptz':
      if (typeof datum !== 'bigint') return undefined
      return hasNanos(type) ? [datum * 1000n - 999n, datum * 1000n + 999n] : exactly(datum)
    default:
      return exactly(datum as Value)
  }
}
