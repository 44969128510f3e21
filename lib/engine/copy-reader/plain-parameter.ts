// The parameters that can mean only one thing. PostgreSQL reads every other, and raises every error.
import { isUtf8 } from 'node:buffer'
import { type Parameter, type SqlType, TYPES } from '../../common/types/index.js'
import { MILLIS_PER_DAY } from '../../lake/table/index.js'
import type { PlainParameter } from '../../planner/plan/index.js'
import { decodeBinary, NUMERIC_SIGN, POSTGRES_EPOCH_DAYS } from '../encoding/index.js'
import type { CopyReaderColumn } from './copy-reader-plan.js'
import { decoderOf } from './plain-binary.js'
import { spellingOf, TYPMOD_HEADER } from './plain-text.js'

const EPOCH_MILLIS = POSTGRES_EPOCH_DAYS * MILLIS_PER_DAY

const isText = ({ name }: SqlType): boolean => name === 'text' || name === 'varchar'
const isInteger = ({ name }: SqlType): boolean => /^int[248]$/.test(name)
const isExact = (type: SqlType): boolean => isInteger(type) || type.name === 'numeric'
const isFloat = ({ name }: SqlType): boolean => name === 'float4' || name === 'float8'

/** The value in its column's binary format. Undefined if it is not plain. */
export function plainField(
  { types, typmod }: Pick<PlainParameter, 'types' | 'typmod'>,
  given: Parameter,
  utc: boolean,
): Uint8Array | undefined {
  const { buffer, byteOffset, length } = given.bytes as Uint8Array
  const bytes = Buffer.from(buffer, byteOffset, length)
  const [first, type] = [types[0] as SqlType, types.at(-1) as SqlType]
  const column = { name: '', type, typmod }
  if (types.every(isText)) {
    const fits = typmod < 0 || bytes.toString().length <= typmod - TYPMOD_HEADER
    return fits && isUtf8(bytes) && !bytes.includes(0) ? bytes : undefined
  }
  if (types.every(({ oid }) => oid === type.oid)) {
    if (given.format === 'text') return fromText(bytes, column, utc)
    return decoderOf(column)(bytes) === undefined ? undefined : bytes
  }
  if (!types.slice(0, -1).every(isExact) || !(isExact(type) || isFloat(type))) return undefined
  const digits = given.format === 'text' ? bytes : digitsOf(bytes, first)
  // An exact number has no negative zero to hand on.
  if (!digits || Object.is(Number(digits.toString()), -0)) return undefined
  const fitsOnTheWay = types.filter(isInteger).every((step) => isSpelled(digits, { ...column, type: step }, utc))
  return fitsOnTheWay ? fromText(digits, column, utc) : undefined
}

function digitsOf(bytes: Buffer, type: SqlType): Buffer | undefined {
  const isWhole = isInteger(type) && bytes.length === Number(type.name.at(-1))
  return isWhole ? Buffer.from(String(decodeBinary(bytes, type))) : undefined
}

const isSpelled = (bytes: Buffer, column: CopyReaderColumn, utc: boolean): boolean =>
  spellingOf(column, utc)?.(bytes, 0, bytes.length) ?? false

// Drivers add their offset whatever the type. PostgreSQL ignores it in a date and in a time stamp without time zone.
const DATE = /^(\d{4}-\d\d-\d\d)(?: [+-](?:0\d|1[0-4])(?::[0-5]\d)?)?$/
const TIMESTAMP = /^(.{10})(?:.(.{8})(?:\.(\d+))?)?(?:Z|([+-]\d\d)(:\d\d)?)?$/

function fromText(bytes: Buffer, column: CopyReaderColumn, utc: boolean): Uint8Array | undefined {
  const text = bytes.toString('latin1')
  const { name } = column.type
  if (name === 'date') {
    const day = DATE.exec(text)?.[1] ?? ''
    if (!isSpelled(Buffer.from(day), { ...column, type: TYPES.timestamp }, utc)) return undefined
    return integerField(BigInt((Date.parse(day) - EPOCH_MILLIS) / MILLIS_PER_DAY), 4)
  }
  if (name === 'timestamp' || name === 'timestamptz') {
    if (!isSpelled(bytes, { ...column, type: TYPES.timestamptz }, utc || name === 'timestamp')) return undefined
    const [, day, time = '00:00:00', fraction = '', hours, minutes = ':00'] = TIMESTAMP.exec(text) ?? []
    const millis = Date.parse(`${day}T${time}${hours && name === 'timestamptz' ? hours + minutes : 'Z'}`)
    return integerField(BigInt(millis - EPOCH_MILLIS) * 1000n + BigInt(fraction.padEnd(6, '0')), 8)
  }
  if (!isSpelled(bytes, column, utc)) return undefined
  if (isInteger(column.type)) return integerField(BigInt(text), Number(name.at(-1)))
  if (isFloat(column.type)) return floatField(Number(text), name === 'float4')
  if (name === 'numeric') return numericField(text)
  if (name === 'bool') return Uint8Array.of(Number(/^[t1]/i.test(text)))
  if (name === 'uuid') return Buffer.from(text.replaceAll('-', ''), 'hex')
  return name === 'bytea' ? Buffer.from(text.slice(2), 'hex') : undefined
}

function integerField(value: bigint, width: number): Buffer {
  const bytes = Buffer.allocUnsafe(8)
  bytes.writeBigInt64BE(value)
  return bytes.subarray(8 - width)
}

/** The bits that a real has no room for, and what they are in a double that lies halfway between two reals. */
const [BEYOND_REAL, HALFWAY] = [2 ** 29 - 1, 2 ** 28]

function floatField(value: number, isReal: boolean): Buffer | undefined {
  const bytes = Buffer.allocUnsafe(8)
  bytes.writeDoubleBE(value)
  if (!isReal) return bytes
  // Rounding it a second time could go the wrong way.
  if ((bytes.readUInt32BE(4) & BEYOND_REAL) === HALFWAY) return undefined
  return bytes.subarray(0, bytes.writeFloatBE(value))
}

/** The count of groups of four digits, the first one's power of 10,000, the sign and the scale; then the groups. */
function numericField(text: string): Buffer {
  const [whole = '', fraction = ''] = text.replace('-', '').split('.')
  const wholeGroups = Math.ceil(whole.length / 4)
  const groups = `${whole.padStart(4 * wholeGroups, '0')}${fraction}000`.match(/\d{4}/g) ?? []
  const words = [
    groups.length,
    wholeGroups - 1,
    NUMERIC_SIGN[Number(text) < 0 ? 'minus' : 'plus'],
    fraction.length,
    ...groups,
  ]
  const bytes = Buffer.allocUnsafe(2 * words.length)
  for (const [i, word] of words.entries()) bytes.writeUInt16BE(Number(word), 2 * i)
  return bytes
}
