import duckdb from '@duckdb/node-bindings'
import { FLOAT4, FLOAT8, formatFloat } from '../../common/numeric/index.js'
import type { Format } from '../../common/types/index.js'
import type { OutputBuffer } from './output.js'
import { byteSwapped, dataOf, type EncoderChoice, only } from './vector.js'

const POWERS_OF_TEN = Array.from({ length: 16 }, (_, exponent) => Number(`1e${exponent}`))
const powerOfTen = (exponent: number): number => POWERS_OF_TEN[exponent] as number

/** Half the distance between neighbouring float4 values, by their exponent field. */
const HALF_GAPS = Float64Array.from({ length: 256 }, (_, field) => 2 ** (field - 151))

function writeScaled(out: OutputBuffer, negative: boolean, units: number, scale: number): void {
  const whole = Math.floor(units / powerOfTen(scale))
  if (negative) out.ascii('-')
  out.digits(whole)
  out.fraction(units - whole * powerOfTen(scale), scale)
}

/** A decimal of at most 15 digits that reads back as the value is the only one, and so the shortest. */
function writeShortDouble(out: OutputBuffer, value: number): boolean {
  const size = Math.abs(value)
  const millionths = Math.round(size * 1e6)
  if (!(size >= 1e-4 && size < 1e9) || millionths / 1e6 !== size) return false
  writeScaled(out, value < 0, millionths, 6)
  return true
}

/**
 * Tries more and more digits after the point, until a decimal is nearer to the value than half the gap to its
 * neighbours. A float4 times 10^12 still fits a double exactly, so nothing here is rounded.
 */
function writeShortFloat(out: OutputBuffer, value: number, bits: number): boolean {
  const size = Math.abs(value)
  // The gap below a power of two is narrower than the one above, which matters once it has many digits.
  if (!(size > 1e-4 && size < 1e6) || ((bits & 0x7fffff) === 0 && size < 2 ** -8)) return false
  const halfGap = HALF_GAPS[(bits >>> 23) & 0xff] as number
  for (let scale = 0; scale <= 12; scale++) {
    const scaled = size * powerOfTen(scale)
    const nearest = Math.round(scaled)
    if (Math.abs(nearest - scaled) >= halfGap * powerOfTen(scale)) continue
    writeScaled(out, value < 0, nearest - scaled === 0.5 ? nearest - (nearest % 2) : nearest, scale)
    return true
  }
  return false
}

export function float8(format: Format, extraDigits: number): EncoderChoice {
  if (format === 'binary') return only(duckdb.Type.DOUBLE, byteSwapped(8))
  return only(duckdb.Type.DOUBLE, (vector, count) => {
    const data = dataOf(vector, count * 8)
    return (out, row) => {
      const value = data.getFloat64(row * 8, true)
      if (extraDigits <= 0 || !writeShortDouble(out, value)) out.ascii(formatFloat(value, FLOAT8, extraDigits))
    }
  })
}

export function float4(format: Format, extraDigits: number): EncoderChoice {
  if (format === 'binary') return only(duckdb.Type.FLOAT, byteSwapped(4))
  return only(duckdb.Type.FLOAT, (vector, count) => {
    const data = dataOf(vector, count * 4)
    return (out, row) => {
      const value = data.getFloat32(row * 4, true)
      if (extraDigits > 0 && writeShortFloat(out, value, data.getInt32(row * 4, true))) return
      out.ascii(formatFloat(value, FLOAT4, extraDigits))
    }
  })
}
