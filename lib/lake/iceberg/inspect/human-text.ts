import { decimalText, floorDivide, hasNanos, type StoredType, type Value } from '../../table/index.js'
import type { Transform } from '../transforms.js'

const MILLIS_PER_HOUR = 3_600_000

/** A value as Iceberg writes it in the paths of partitions. */
export function humanText(value: Value, type: StoredType): string {
  if (value instanceof Uint8Array) return bytesText(Buffer.from(value), type)
  switch (type.kind) {
    case 'numeric':
      return decimalText(value as bigint, type.scale)
    case 'date':
      return isoText(Number(value) * 24 * MILLIS_PER_HOUR)?.replace(/T.*/, '') ?? String(value)
    case 'time':
      return timestampText(value as bigint, 6).replace(/.*T/, '')
    case 'timestamp':
    case 'timestamptz':
      return timestampText(BigInt(value), hasNanos(type) ? 9 : 6) + (type.kind === 'timestamptz' ? '+00:00' : '')
    default:
      return String(value)
  }
}

export function partitionText(value: Value, { name, resultType }: Transform): string {
  const units = Number(value)
  if (name === 'year') return String(1970 + units)
  if (name === 'month') return isoText(Date.UTC(1970, units))?.replace(/-01T.*/, '') ?? String(value)
  if (name === 'hour') return isoText(units * MILLIS_PER_HOUR)?.replace(/T(\d\d).*/, '-$1') ?? String(value)
  return humanText(value, resultType)
}

function bytesText(bytes: Buffer, { kind }: StoredType): string {
  if (kind === 'uuid') return bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')
  return bytes.toString(kind === 'text' ? 'utf8' : 'base64')
}

/** Null beyond the range of a Date. */
const isoText = (millis: number): string | null => new Date(millis).toJSON()

function timestampText(value: bigint, digits: number): string {
  const perSecond = 10n ** BigInt(digits)
  const seconds = floorDivide(value, perSecond)
  const fraction = decimalText(value - seconds * perSecond, digits).replace(/^0|\.?0+$/g, '')
  return isoText(Number(seconds) * 1000)?.replace('.000Z', fraction) ?? String(value)
}
