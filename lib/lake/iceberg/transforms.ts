import { floorDivide, hasNanos, MICROS_PER_DAY, type StoredType, type Value } from '../table/index.js'
import { murmur3 } from './murmur3.js'
import { encodeValue } from './single-value.js'

/** A partition transform, for one source type. */
export type Transform = Readonly<{
  name: 'identity' | 'bucket' | 'truncate' | 'year' | 'month' | 'day' | 'hour' | 'void'
  /** The number of buckets, or the width. */
  size?: number
  resultType: StoredType
  apply(value: Value): Value | null
}>

const INT: StoredType = { kind: 'int4' }
const MICROS_PER_HOUR = 3_600_000_000n
const DAYS_PER_400_YEARS = 146_097
const INTEGERS = ['int4', 'int8', 'numeric']
const TIMES = ['date', 'timestamp', 'timestamptz']

/** Undefined for a transform that the specification does not have for the type. */
export function transformOf(text: string, source: StoredType): Transform | undefined {
  const [, name, digits] = /^([a-z]+)(?:\[([1-9]\d*)\])?$/.exec(text.toLowerCase()) ?? []
  const size = Number(digits)
  switch (name) {
    case 'identity':
      return { name, resultType: source, apply: (value) => value }
    case 'void':
      return { name, resultType: source, apply: () => null }
    case 'bucket':
      if (!size || ![...INTEGERS, ...TIMES, 'time', 'text', 'uuid', 'bytea'].includes(source.kind)) return undefined
      return { name, size, resultType: INT, apply: (value) => (hashOf(value, source) & 0x7fffffff) % size }
    case 'truncate':
      if (!size || ![...INTEGERS, 'text', 'bytea'].includes(source.kind)) return undefined
      return { name, size, resultType: source, apply: (value) => truncate(value, source, size) }
    case 'year':
    case 'month':
    case 'day':
    case 'hour':
      if (!TIMES.includes(source.kind)) return undefined
      return {
        name,
        resultType: name === 'day' ? { kind: 'date' } : INT,
        apply: (value) => unitsSince1970(name, microsOf(value, source)),
      }
    default:
      return undefined
  }
}

function microsOf(value: Value, type: StoredType): bigint {
  if (type.kind === 'date') return BigInt(value as number) * MICROS_PER_DAY
  return hasNanos(type) ? floorDivide(value as bigint, 1000n) : (value as bigint)
}

/** Ints hash as longs, and nanoseconds as microseconds, so that promoting a column moves no row to another bucket. */
export function hashOf(value: Value, type: StoredType): number {
  if (hasNanos(type)) return murmur3(encodeValue(microsOf(value, type), type))
  return murmur3(encodeValue(typeof value === 'number' ? BigInt(value) : value, type))
}

/** Text is cut after `width` code points. Integers wrap around at the bottom of their range, as they do in Java. */
export function truncate(value: Value, type: StoredType, width: number): Value {
  if (value instanceof Uint8Array) {
    if (type.kind !== 'text') return value.subarray(0, width)
    let characters = 0
    const end = value.findIndex((byte) => (byte & 0xc0) !== 0x80 && characters++ === width)
    return end < 0 ? value : value.subarray(0, end)
  }
  const floor = floorDivide(BigInt(value), BigInt(width)) * BigInt(width)
  if (type.kind === 'int4') return Number(BigInt.asIntN(32, floor))
  return type.kind === 'int8' ? BigInt.asIntN(64, floor) : floor
}

function unitsSince1970(unit: 'year' | 'month' | 'day' | 'hour', micros: bigint): number {
  if (unit === 'hour') return Number(floorDivide(micros, MICROS_PER_HOUR))
  const days = Number(floorDivide(micros, MICROS_PER_DAY))
  if (unit === 'day') return days
  // The calendar repeats every 400 years, which brings any day within the range of a Date.
  const cycles = Math.floor(days / DAYS_PER_400_YEARS)
  const date = new Date(Date.UTC(1970, 0, 1 + days - cycles * DAYS_PER_400_YEARS))
  const years = cycles * 400 + date.getUTCFullYear() - 1970
  return unit === 'year' ? years : years * 12 + date.getUTCMonth()
}
