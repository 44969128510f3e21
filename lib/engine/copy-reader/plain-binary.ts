import type { Datum } from '../../common/types/index.js'
import { MICROS_PER_DAY } from '../../lake/table/index.js'
import { decodeBinary } from '../encoding/index.js'
import type { CopyReaderColumn } from './copy-reader-plan.js'
import { decimalSpelling } from './plain-text.js'

/** Undefined for a value that PostgreSQL might refuse or round. */
export type BinaryDecoder = (bytes: Buffer) => Datum | undefined

const WIDTHS: Readonly<Record<string, number>> = { bool: 1, int2: 2, int4: 4, int8: 8, float4: 4, float8: 8, uuid: 16 }

// From the year 1 to the year 9999.
const [FIRST_DAY, LAST_DAY] = [-719_162, 2_932_896]

/** Reads the values of COPY's binary format that can only mean one thing. */
export function decoderOf(column: CopyReaderColumn): BinaryDecoder {
  const { type, typmod } = column
  const within =
    (width: number, least: number, greatest: number): BinaryDecoder =>
    (bytes) => {
      const value = bytes.length === width && (typmod < 0 || typmod === 6) ? decodeBinary(bytes, type) : undefined
      return Number(value) >= least && Number(value) < greatest ? value : undefined
    }
  switch (type.name) {
    case 'bytea':
      return (bytes) => decodeBinary(bytes, type)
    case 'date':
      return within(4, FIRST_DAY, LAST_DAY)
    case 'time':
      return within(8, 0, Number(MICROS_PER_DAY))
    case 'timestamp':
    case 'timestamptz':
      return within(8, FIRST_DAY * Number(MICROS_PER_DAY), LAST_DAY * Number(MICROS_PER_DAY))
    case 'numeric': {
      const fits = decimalSpelling(column)
      return (bytes) => {
        const text = isWellFormedNumeric(bytes) ? (decodeBinary(bytes, type) as string) : 'NaN'
        return fits(Buffer.from(text), 0, text.length) ? text : undefined
      }
    }
    default:
      return (bytes) => (bytes.length === WIDTHS[type.name] ? decodeBinary(bytes, type) : undefined)
  }
}

const MOST_GROUPS = 20

/** Four words (the count of digit groups, the weight, the sign and the scale), and the groups. */
function isWellFormedNumeric(bytes: Buffer): boolean {
  if (bytes.length < 8 || bytes.length !== 8 + 2 * bytes.readUInt16BE(0)) return false
  for (let at = 8; at < bytes.length; at += 2) if (bytes.readUInt16BE(at) > 9999) return false
  const plainSign = (bytes.readUInt16BE(4) & ~0x4000) === 0
  return plainSign && Math.abs(bytes.readInt16BE(2)) < MOST_GROUPS && bytes.readUInt16BE(6) < 4 * MOST_GROUPS
}
