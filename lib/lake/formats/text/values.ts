import { type PrimitiveType, parseDecimal, uuidBytes, type Value } from '../../table/index.js'
import { daysOf, microsOf, microsOfDay } from './times.js'

const INTEGER_BITS = { int2: 16, int4: 32, int8: 64 } as const
const WITHOUT_EXPONENT = /^-?\d+(?:\.\d+)?$/
const POWERS_OF_TEN = Array.from({ length: 39 }, (_, power) => 10n ** BigInt(power))

/** The value of a canonical text; undefined if the type cannot hold it without rounding. */
export function parseValue(text: string, type: PrimitiveType): Value | undefined {
  switch (type.kind) {
    case 'bool':
      return /^(t|y|on|1)/.test(text)
    case 'int2':
    case 'int4':
    case 'int8': {
      const value = unscaled(text, 0)
      if (value === undefined || BigInt.asIntN(INTEGER_BITS[type.kind], value) !== value) return undefined
      return type.kind === 'int8' ? value : Number(value)
    }
    case 'numeric': {
      const value = unscaled(text, type.scale)
      const limit = POWERS_OF_TEN[type.precision] ?? 10n ** BigInt(type.precision)
      return value !== undefined && -limit < value && value < limit ? value : undefined
    }
    case 'float4':
    case 'float8': {
      const value = type.kind === 'float4' ? Math.fround(Number(text)) : Number(text)
      const isLost = value === 0 ? /^[^e]*[1-9]/.test(text) : !Number.isFinite(value) && /\d/.test(text)
      return isLost ? undefined : value
    }
    case 'unknown':
      return undefined
    case 'date':
      return daysOf(text)
    case 'time':
      return microsOfDay(text)
    case 'timestamp':
    case 'timestamptz':
      return microsOf(text)
    case 'uuid':
      return uuidBytes(text)
    case 'bytea':
      return Buffer.from(text.slice(2), 'hex')
    default:
      return text.includes('\0') ? undefined : Buffer.from(text)
  }
}

function unscaled(text: string, scale: number): bigint | undefined {
  // Most numbers need only their point taken out, which is several times faster.
  const point = text.indexOf('.')
  const zeros = point < 0 ? scale : scale - (text.length - point - 1)
  if (zeros >= 0 && WITHOUT_EXPONENT.test(text)) return BigInt(text.replace('.', '') + '0'.repeat(zeros))
  const bounds = parseDecimal(text, scale)
  return bounds?.floor === bounds?.ceiling ? bounds?.floor : undefined
}
