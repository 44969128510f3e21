import type { Datum, SqlType } from '../../common/types/index.js'
import { MICROS_PER_DAY } from '../../lake/table/index.js'

const INTEGER_BITS: Readonly<Record<string, number>> = { int2: 16, int4: 32, int8: 64 }
const ORDERED = /^(bool|int[248]|float[48]|numeric|text|varchar|bytea|date|time|timestamp|timestamptz|uuid)$/

/** Whether the type's stored values order, and are equal, just as PostgreSQL's are. */
export const isOrdered = (typeName: string): boolean => ORDERED.test(typeName)

// Casts that keep both the value and the order, so that a test of the cast is a test of the column.
export const WIDENING = /^cast\((int2,int4|int[24],int8|int[248],numeric|float4,float8|date,timestamp|varchar,text)\)$/

/** The value of type `target` that PostgreSQL holds equal to a non-null `value` of type `source`, if there is one. */
export function asValueOf(target: SqlType, value: Datum, source: SqlType): Datum | undefined {
  if (!isOrdered(target.name)) return undefined
  if (target.name === source.name) {
    return target.name === 'numeric' && !/\d/.test(String(value)) ? undefined : value
  }
  const bits = INTEGER_BITS[target.name]
  if (bits) return asInteger(value, source, bits)
  switch (`${source.name} ${target.name}`) {
    case 'name text':
    case 'varchar text':
    case 'text varchar':
    case 'float4 float8':
      return value
    case 'float8 float4':
      return Object.is(Math.fround(value as number), value) ? value : undefined
    case 'date timestamp':
      return Number.isFinite(value) ? asTimestamp(BigInt(value as number) * MICROS_PER_DAY) : value
    case 'timestamp date':
      if (typeof value !== 'bigint') return value
      return value % MICROS_PER_DAY === 0n ? Number(value / MICROS_PER_DAY) : undefined
    default:
      return undefined
  }
}

function asInteger(value: Datum, source: SqlType, bits: number): Datum | undefined {
  if (!INTEGER_BITS[source.name] && source.name !== 'numeric') return undefined
  const digits = /^(-?\d+)(\.0*)?$/.exec(String(value))?.[1]
  if (digits === undefined || BigInt.asIntN(bits, BigInt(digits)) !== BigInt(digits)) return undefined
  return bits === 64 ? BigInt(digits) : Number(digits)
}

// Dates reach further than timestamps do.
const asTimestamp = (micros: bigint): bigint | undefined => (BigInt.asIntN(63, micros) === micros ? micros : undefined)
