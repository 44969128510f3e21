import { hasNanos, MICROS_PER_DAY, type StoredType, signedFromBytes, type Value } from '../table/index.js'

// The specification's binary form of single values, in which bounds are stored.

/** Bounds keep the type that their column had when they were written, which their length tells. */
export function decodeValue(bytes: Buffer, type: StoredType): Value | undefined {
  const int = bytes.length === 4 ? bytes.readInt32LE() : undefined
  const long = bytes.length === 8 ? bytes.readBigInt64LE() : undefined
  switch (type.kind) {
    case 'bool':
      return bytes.length === 1 ? bytes[0] !== 0 : undefined
    case 'int4':
    case 'date':
      return int
    case 'int8':
      return int === undefined ? long : BigInt(int)
    case 'time':
      return long
    case 'timestamp':
    case 'timestamptz':
      return int === undefined ? long : BigInt(int) * MICROS_PER_DAY * (hasNanos(type) ? 1000n : 1n)
    case 'float4':
    case 'float8':
      if (bytes.length === 4) return bytes.readFloatLE()
      return bytes.length === 8 ? bytes.readDoubleLE() : undefined
    case 'numeric':
      return bytes.length > 0 ? signedFromBytes(bytes) : undefined
    case 'text':
    case 'bytea':
    case 'uuid':
      return bytes
    default:
      return undefined
  }
}

export function encodeValue(value: Value, type: StoredType): Buffer {
  if (value instanceof Uint8Array) return Buffer.from(value)
  if (typeof value === 'boolean') return Buffer.of(Number(value))
  if (typeof value === 'bigint')
    return type.kind === 'numeric' ? signedBytes(value) : Buffer.from(BigInt64Array.of(value).buffer)
  if (type.kind === 'float4') return Buffer.from(Float32Array.of(value).buffer)
  return Buffer.from((type.kind === 'float8' ? Float64Array.of(value) : Int32Array.of(value)).buffer)
}

/** Big-endian two's complement, in as few bytes as hold the value, and no fewer than `length`. */
export function signedBytes(value: bigint, length = 1): Buffer {
  if (BigInt.asIntN(length * 8, value) !== value) return signedBytes(value, length + 1)
  return Buffer.from(
    BigInt.asUintN(length * 8, value)
      .toString(16)
      .padStart(length * 2, '0'),
    'hex',
  )
}
