import type { Datum, RowBatch, ScalarName, SqlField, SqlType } from '../../common/types/index.js'
import {
  DATA_ROW,
  INT32_MAX,
  INT64_MAX,
  NUMERIC_SIGN,
  POSTGRES_EPOCH_DAYS,
  POSTGRES_EPOCH_MICROS,
} from './binary-format.js'

const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)

/** Reads fields that each start with their length, or with -1 for NULL. */
class FieldReader {
  readonly #bytes: Buffer
  #at = 0

  constructor(bytes: Uint8Array) {
    this.#bytes = asBuffer(bytes)
  }

  skip(count: number): this {
    this.#at += count
    return this
  }

  int16(): number {
    return this.#bytes.readInt16BE(this.skip(2).#at - 2)
  }

  int32(): number {
    return this.#bytes.readInt32BE(this.skip(4).#at - 4)
  }

  field(): Uint8Array | null {
    const length = this.int32()
    return length < 0 ? null : this.#bytes.subarray(this.#at, this.skip(length).#at)
  }
}

/** The fields of each row. They share the batch's memory. */
export function fieldsOf(batch: RowBatch): (Uint8Array | null)[][] {
  const reader = new FieldReader(batch.bytes)
  const rows: (Uint8Array | null)[][] = []
  while (rows.length < batch.rows) {
    const fields: (Uint8Array | null)[] = []
    for (let left = reader.skip(DATA_ROW.headerBytes - 2).int16(); left > 0; left--) fields.push(reader.field())
    rows.push(fields)
  }
  return rows
}

/** The inverse of `fieldsOf`. The batch has memory of its own, which can move to another thread. */
export function batchOf(rows: readonly (readonly (Uint8Array | null)[])[]): RowBatch {
  const sizes = rows.map((row) =>
    row.reduce<number>((sum, field) => sum + 4 + (field?.length ?? 0), DATA_ROW.headerBytes),
  )
  const bytes = Buffer.allocUnsafeSlow(sizes.reduce((sum, size) => sum + size, 0))
  let at = 0
  for (const [i, row] of rows.entries()) {
    at = bytes.writeUInt8(DATA_ROW.tag, at)
    at = bytes.writeInt32BE((sizes[i] as number) - 1, at)
    at = bytes.writeInt16BE(row.length, at)
    for (const field of row) {
      at = bytes.writeInt32BE(field?.length ?? -1, at)
      if (field) bytes.set(field, at)
      at += field?.length ?? 0
    }
  }
  return { bytes, rows: rows.length }
}

/** Reads a value that PostgreSQL sent. Undefined when no Datum can hold it, such as an array of two dimensions. */
export function decodeBinary(bytes: Uint8Array | null, type: SqlType): Datum | undefined {
  if (bytes === null) return null
  if (type.element) return decodeArray(new FieldReader(bytes), type.element)
  if (type.fields) return decodeComposite(new FieldReader(bytes), type.fields)
  return Object.hasOwn(SCALARS, type.name) ? SCALARS[type.name as ScalarName](asBuffer(bytes)) : undefined
}

const whole = (items: (Datum | undefined)[]): Datum | undefined =>
  items.includes(undefined) ? undefined : (items as Datum[])

function decodeArray(reader: FieldReader, element: SqlType): Datum | undefined {
  const dimensions = reader.int32()
  if (dimensions === 0) return []
  // The flag for NULLs and the element's OID come before the bounds.
  const length = reader.skip(8).int32()
  const lowerBound = reader.int32()
  if (dimensions > 1 || lowerBound !== 1) return undefined
  return whole(Array.from({ length }, () => decodeBinary(reader.field(), element)))
}

function decodeComposite(reader: FieldReader, fields: readonly SqlField[]): Datum | undefined {
  if (reader.int32() !== fields.length) return undefined
  // Each field is preceded by its type's OID.
  return whole(fields.map((field) => decodeBinary(reader.skip(4).field(), field.type)))
}

function decodeDate(bytes: Buffer): Datum {
  const days = bytes.readInt32BE()
  return Math.abs(days) >= INT32_MAX ? days * Infinity : days + POSTGRES_EPOCH_DAYS
}

function decodeTimestamp(bytes: Buffer): Datum {
  const micros = bytes.readBigInt64BE()
  if (micros === INT64_MAX) return Infinity
  return micros < -INT64_MAX ? -Infinity : micros + BigInt(POSTGRES_EPOCH_MICROS)
}

/** The digits come in groups of four, and the weight is the first group's power of 10,000. */
function decodeNumeric(bytes: Buffer): string {
  const [groups, weight] = [bytes.readUInt16BE(0), bytes.readInt16BE(2)]
  const [sign, scale] = [bytes.readUInt16BE(4), bytes.readUInt16BE(6)]
  const special = (['NaN', 'Infinity', '-Infinity'] as const).find((name) => NUMERIC_SIGN[name] === sign)
  if (special) return special
  const group = (i: number): string => String(i >= 0 && i < groups ? bytes.readUInt16BE(8 + 2 * i) : 0)
  let text = weight < 0 ? '0' : group(0)
  for (let i = 1; i <= weight; i++) text += group(i).padStart(4, '0')
  let fraction = ''
  for (let i = weight + 1; fraction.length < scale; i++) fraction += group(i).padStart(4, '0')
  if (scale > 0) text += `.${fraction.slice(0, scale)}`
  return sign === NUMERIC_SIGN.minus ? `-${text}` : text
}

const decodeText = (bytes: Buffer): string => bytes.toString()

const SCALARS: Readonly<Record<ScalarName, (bytes: Buffer) => Datum>> = {
  bool: (bytes) => bytes[0] !== 0,
  bytea: (bytes) => new Uint8Array(bytes),
  name: decodeText,
  int8: (bytes) => bytes.readBigInt64BE(),
  int2: (bytes) => bytes.readInt16BE(),
  int4: (bytes) => bytes.readInt32BE(),
  text: decodeText,
  float4: (bytes) => bytes.readFloatBE(),
  float8: (bytes) => bytes.readDoubleBE(),
  bpchar: decodeText,
  varchar: decodeText,
  date: decodeDate,
  time: (bytes) => bytes.readBigInt64BE(),
  timestamp: decodeTimestamp,
  timestamptz: decodeTimestamp,
  interval: (bytes) => ({ months: bytes.readInt32BE(12), days: bytes.readInt32BE(8), micros: bytes.readBigInt64BE() }),
  numeric: decodeNumeric,
  uuid: (bytes) => bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
  jsonb: (bytes) => bytes.toString('utf8', 1),
}
