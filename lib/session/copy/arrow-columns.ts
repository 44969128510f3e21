// From PostgreSQL's binary values to Arrow's buffers.

import * as arrow from 'apache-arrow'
import { SqlError } from '../../common/errors/index.js'
import type { RowFields } from '../../common/types/index.js'
import { type ColumnDescription, type Format, TYPES } from '../../common/types/index.js'
import { POSTGRES_EPOCH_DAYS, POSTGRES_EPOCH_MICROS } from '../../engine/encoding/index.js'
import { UTF8 } from '../wire/index.js'

type ArrowLayout = Readonly<{ type: arrow.DataType; format: Format; build(values: RowFields): arrow.Data }>

/** Writes one value at an offset of a column's buffer. */
type ArrowWriter = (value: Buffer, target: Buffer, at: number) => void

// PostgreSQL counts from 2000-01-01, and Arrow from 1970-01-01.
const EPOCH_MICROS = BigInt(POSTGRES_EPOCH_MICROS)
const MAX_DECIMAL_DIGITS = 38

function unrepresentable(what: string): SqlError {
  return new SqlError('data_exception', `Arrow cannot hold ${what}`, { hint: 'Cast the column to text.' })
}

function bitmap(values: RowFields, isSet: (value: Uint8Array | null) => boolean): Uint8Array {
  const bits = new Uint8Array(Math.ceil(values.length / 8))
  values.forEach((value, i) => {
    if (isSet(value)) bits[i >> 3] = (bits[i >> 3] ?? 0) | (1 << (i & 7))
  })
  return bits
}

function dataOf(type: arrow.DataType, values: RowFields, data: Uint8Array, valueOffsets?: Int32Array): arrow.Data {
  const nullBitmap = bitmap(values, (value) => value !== null)
  const typed = new type.ArrayType(data.buffer)
  return new arrow.Data(type, 0, values.length, -1, [valueOffsets, typed, nullBitmap] as Partial<arrow.Data['buffers']>)
}

function fixed(type: arrow.DataType, width: number, write: ArrowWriter, format: Format = 'binary'): ArrowLayout {
  function build(values: RowFields): arrow.Data {
    const target = Buffer.from(new ArrayBuffer(width * values.length))
    values.forEach((value, i) => {
      if (value) write(Buffer.from(value.buffer, value.byteOffset, value.length), target, i * width)
    })
    return dataOf(type, values, target)
  }
  return { type, format, build }
}

function variable(type: arrow.DataType, format: Format): ArrowLayout {
  function build(values: RowFields): arrow.Data {
    const data = new Uint8Array(values.reduce((total, value) => total + (value?.length ?? 0), 0))
    const offsets = new Int32Array(values.length + 1)
    let end = 0
    values.forEach((value, i) => {
      if (value) data.set(value, end)
      end += value?.length ?? 0
      offsets[i + 1] = end
    })
    return dataOf(type, values, data, offsets)
  }
  return { type, format, build }
}

const littleEndian: ArrowWriter = (value, target, at) => {
  for (let i = 0; i < value.length; i++) target[at + i] = value[value.length - 1 - i] as number
}

const date: ArrowWriter = (value, target, at) => {
  const days = value.readInt32BE()
  if (Math.abs(days) >= 2 ** 31 - 1) throw unrepresentable('an infinite date')
  target.writeInt32LE(days + POSTGRES_EPOCH_DAYS, at)
}

const timestamp: ArrowWriter = (value, target, at) => {
  const micros = value.readBigInt64BE()
  if (micros === -(2n ** 63n) || micros + EPOCH_MICROS >= 2n ** 63n) throw unrepresentable('so distant a timestamp')
  target.writeBigInt64LE(micros + EPOCH_MICROS, at)
}

/** Undefined unless the modifier gives a precision and scale that Decimal128 has. */
function decimal(typmod: number): ArrowLayout | undefined {
  const [precision, scale] = [(typmod - 4) >> 16, (typmod - 4) & 0xffff]
  if (typmod < 0 || precision > MAX_DECIMAL_DIGITS || scale > precision) return undefined
  const write: ArrowWriter = (value, target, at) => {
    const [whole, fraction = ''] = UTF8.decode(value).split('.')
    if (whole === 'NaN') throw unrepresentable('a numeric NaN')
    const unscaled = BigInt(`${whole}${fraction.padEnd(scale, '0')}`)
    target.writeBigUInt64LE(BigInt.asUintN(64, unscaled), at)
    target.writeBigInt64LE(unscaled >> 64n, at + 8)
  }
  return fixed(new arrow.Decimal(scale, precision, 128), 16, write, 'text')
}

const BOOLEAN: ArrowLayout = {
  type: new arrow.Bool(),
  format: 'binary',
  build: (values) =>
    dataOf(
      BOOLEAN.type,
      values,
      bitmap(values, (value) => value?.[0] === 1),
    ),
}

const LAYOUTS = new Map([
  [TYPES.bool.oid, BOOLEAN],
  [TYPES.int2.oid, fixed(new arrow.Int16(), 2, littleEndian)],
  [TYPES.int4.oid, fixed(new arrow.Int32(), 4, littleEndian)],
  [TYPES.int8.oid, fixed(new arrow.Int64(), 8, littleEndian)],
  [TYPES.float4.oid, fixed(new arrow.Float32(), 4, littleEndian)],
  [TYPES.float8.oid, fixed(new arrow.Float64(), 8, littleEndian)],
  [TYPES.date.oid, fixed(new arrow.DateDay(), 4, date)],
  [TYPES.time.oid, fixed(new arrow.TimeMicrosecond(), 8, littleEndian)],
  [TYPES.timestamp.oid, fixed(new arrow.TimestampMicrosecond(), 8, timestamp)],
  [TYPES.timestamptz.oid, fixed(new arrow.TimestampMicrosecond('UTC'), 8, timestamp)],
  [TYPES.bytea.oid, variable(new arrow.Binary(), 'binary')],
])

const TEXT = variable(new arrow.Utf8(), 'text')

/** A type without an exact counterpart goes as its text. */
export function arrowColumn({ name, typeOid, typmod }: ColumnDescription): ArrowLayout & Readonly<{ name: string }> {
  return { name, ...((typeOid === TYPES.numeric.oid ? decimal(typmod) : LAYOUTS.get(typeOid)) ?? TEXT) }
}
