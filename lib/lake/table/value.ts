/**
 * A primitive value in its stored form, which orders as the type does.
 *
 * | Type | Value |
 * | --- | --- |
 * | bool | boolean |
 * | int2, int4, float4, float8 | number |
 * | date | number: days since 1970-01-01 |
 * | int8 | bigint |
 * | numeric | bigint: the digits, without the decimal point |
 * | time, timestamp, timestamptz | bigint: microseconds, or nanoseconds where the type says so |
 * | text, uuid, bytea | Uint8Array, text as UTF-8 |
 */
export type Value = boolean | number | bigint | Uint8Array

export const MILLIS_PER_DAY = 86_400_000
export const MICROS_PER_DAY = BigInt(MILLIS_PER_DAY) * 1000n

/** Orders two values of one type, neither of them NaN. */
export function compareValues(left: Value, right: Value): number {
  if (left instanceof Uint8Array) return Buffer.compare(left, right as Uint8Array)
  if (left < right) return -1
  return left > right ? 1 : 0
}

export function floorDivide(dividend: bigint, divisor: bigint): bigint {
  return dividend / divisor - (dividend % divisor < 0n ? 1n : 0n)
}

/** Reads a big-endian two's complement integer, which is how every format stores a wide decimal. */
export function signedFromBytes(bytes: Uint8Array): bigint {
  return BigInt.asIntN(bytes.length * 8, BigInt(`0x0${Buffer.from(bytes).toString('hex')}`))
}

export const uuidBytes = (text: string): Uint8Array => Buffer.from(text.replaceAll('-', ''), 'hex')

export function decimalText(unscaled: bigint, scale: number): string {
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, '0')
  const point = digits.length - scale
  return `${unscaled < 0n ? '-' : ''}${digits.slice(0, point)}${scale > 0 ? '.' : ''}${digits.slice(point)}`
}

/** The unscaled values next to a decimal number, which are equal if the scale can hold it. */
export function parseDecimal(text: string, scale: number): Readonly<{ floor: bigint; ceiling: bigint }> | undefined {
  const [, whole, fraction = '', exponent = '0'] = /^([-+]?\d+)(?:\.(\d*))?(?:e([-+]?\d{1,4}))?$/i.exec(text) ?? []
  if (whole === undefined) return undefined
  const shift = scale - fraction.length + Number(exponent)
  const digits = BigInt(whole + fraction) * 10n ** BigInt(Math.max(shift, 0))
  const divisor = 10n ** BigInt(Math.max(-shift, 0))
  return { floor: floorDivide(digits, divisor), ceiling: -floorDivide(-digits, divisor) }
}
