import { type PrimitiveType, parseDecimal, uuidBytes, type Value } from '../../table/index.js'
import { daysOf, microsOf, microsOfDay } from './times.js'

const INTEGER_BITS = { int2: 16, int4: 32, int8: 64 } as const

/** The value of a canonical text; undefined if the type cannot hold it without rounding. */
export function parseValue(text: string, type: PrimitiveType): Value | undefined {
  switch (type.kind) {
    case 'bool':
      return /^(t|y|on|1)/.test(text)
    case 'int2':
    case 'int4':
    case 'int8': {
      const value = /^-?\d+$/.test(text) ? BigInt(text) : unscaled(text, 0)
      if (value === undefined || BigInt.asIntN(INTEGER_BITS[type.kind], value) !== value) return undefined
      return type.kind === 'int8' ? value : Number(value)
    }
    case 'numeric': {
      const value = unscaled(text, type.scale)
      return value !== undefined && String(value).replace('-', '').length <= type.precision ? value : undefined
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
  const bounds = parseDecimal(text, scale)
  return bounds?.floor === bounds?.ceiling ? bounds?.floor : undefined
}
