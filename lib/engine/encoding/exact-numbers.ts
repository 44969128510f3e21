import duckdb, { type LogicalType, type Vector } from '@duckdb/node-bindings'
import { SqlError } from '../../common/errors/index.js'
import type { Format } from '../../common/types/index.js'
import { NUMERIC_SIGN } from './binary-format.js'
import { OutputBuffer } from './output.js'
import { plainString } from './strings.js'
import { dataOf, type EncoderChoice, int64At, type VectorEncoder } from './vector.js'

const { Type } = duckdb

const MINUS = 0x2d
const POINT = 0x2e
const ZERO = 0x30
const NINE = 0x39

type IntegerLayout = Readonly<{ width: number; signed: boolean }>

const LAYOUTS: ReadonlyMap<duckdb.Type, IntegerLayout> = new Map([
  [Type.TINYINT, { width: 1, signed: true }],
  [Type.SMALLINT, { width: 2, signed: true }],
  [Type.INTEGER, { width: 4, signed: true }],
  [Type.BIGINT, { width: 8, signed: true }],
  [Type.HUGEINT, { width: 16, signed: true }],
  [Type.UTINYINT, { width: 1, signed: false }],
  [Type.USMALLINT, { width: 2, signed: false }],
  [Type.UINTEGER, { width: 4, signed: false }],
  [Type.UBIGINT, { width: 8, signed: false }],
  [Type.UHUGEINT, { width: 16, signed: false }],
])

/** A vector of integers of any width. */
class Integers {
  readonly #data: DataView
  readonly #width: number
  readonly #signed: boolean

  constructor(vector: Vector, count: number, { width, signed }: IntegerLayout) {
    this.#data = dataOf(vector, count * width)
    this.#width = width
    this.#signed = signed
  }

  /** The value when it is a safe integer, and otherwise some number that is not one. */
  approximate(row: number): number {
    const data = this.#data
    const at = row * this.#width
    if (this.#width === 4) return this.#signed ? data.getInt32(at, true) : data.getUint32(at, true)
    if (this.#width === 2) return this.#signed ? data.getInt16(at, true) : data.getUint16(at, true)
    if (this.#width === 1) return this.#signed ? data.getInt8(at) : data.getUint8(at)
    const low = int64At(data, at)
    if (this.#width === 16 && int64At(data, at + 8) !== (low < 0 ? -1 : 0)) return Infinity
    return low < 0 && !this.#signed ? Infinity : low
  }

  /** For values beyond the safe integers, which only the widths 8 and 16 have. */
  exact(row: number): bigint {
    const at = row * this.#width
    const top = at + this.#width - 8
    const high = this.#signed ? this.#data.getBigInt64(top, true) : this.#data.getBigUint64(top, true)
    return this.#width === 8 ? high : (high << 64n) + this.#data.getBigUint64(at, true)
  }

  writeText(out: OutputBuffer, row: number, scale: number): void {
    const value = this.approximate(row)
    if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) {
      if (value < 0) out.byte(MINUS)
      out.digits(Math.abs(value), scale + 1)
    } else {
      const exact = this.exact(row)
      if (exact < 0n) out.byte(MINUS)
      out.ascii(String(exact < 0n ? -exact : exact).padStart(scale + 1, '0'))
    }
    out.insertPoint(scale)
  }
}

const INTEGER_NAMES = { 2: 'smallint', 4: 'integer', 8: 'bigint' } as const

/** The engine widens some results, such as sums and lengths, so any integer type will do while its values fit. */
export function integer(width: 2 | 4 | 8, format: Format): EncoderChoice {
  const limit = Math.min(2 ** (8 * width - 1), Number.MAX_SAFE_INTEGER)
  const checkedBigint = (values: Integers, row: number): bigint => {
    const exact = width === 8 ? values.exact(row) : undefined
    if (exact !== undefined && BigInt.asIntN(64, exact) === exact) return exact
    throw new SqlError('numeric_value_out_of_range', `${INTEGER_NAMES[width]} out of range`)
  }
  return (engineType) => {
    const layout = LAYOUTS.get(duckdb.get_type_id(engineType))
    if (!layout) return undefined
    return (vector, count) => {
      const values = new Integers(vector, count, layout)
      return (out, row) => {
        const value = values.approximate(row)
        if (value < -limit || value >= limit) writeBigint(out, checkedBigint(values, row), format)
        else if (format === 'text') out.integer(value)
        else if (width === 8) out.int64(0, value)
        else if (width === 4) out.int32(value)
        else out.int16(value)
      }
    }
  }
}

function writeBigint(out: OutputBuffer, value: bigint, format: Format): void {
  if (format === 'text') {
    out.ascii(String(value))
    return
  }
  const at = out.claim(8)
  out.view.setBigInt64(at, value)
}

function numericText(engineType: LogicalType): VectorEncoder | undefined {
  const id = duckdb.get_type_id(engineType)
  if (id === Type.VARCHAR) return plainString
  const layout = LAYOUTS.get(id === Type.DECIMAL ? duckdb.decimal_internal_type(engineType) : id)
  if (!layout) return undefined
  const scale = id === Type.DECIMAL ? duckdb.decimal_scale(engineType) : 0
  return (vector, count) => {
    const values = new Integers(vector, count, layout)
    return (out, row) => values.writeText(out, row, scale)
  }
}

/** The binary form is made from the text, which every form that a numeric takes in the engine can give. */
export function numeric(format: Format): EncoderChoice {
  if (format === 'text') return numericText
  return (engineType) => {
    const encoder = numericText(engineType)
    if (!encoder) return undefined
    const text = new OutputBuffer(64)
    return (vector, count) => {
      const writeText = encoder(vector, count)
      return (out, row) => {
        text.at = 0
        writeText(text, row)
        writeBinaryNumeric(out, text.bytes, text.at)
      }
    }
  }
}

function writeNumericHeader(out: OutputBuffer, groups: number, weight: number, sign: number, scale: number): void {
  out.int32((groups << 16) | (weight & 0xffff))
  out.int32((sign << 16) | scale)
}

function writeBinaryNumeric(out: OutputBuffer, text: Buffer, length: number): void {
  const start = text[0] === MINUS ? 1 : 0
  // The places of the point, and of the first and last digits that are not zeros.
  let [point, first, last] = [length, -1, -1]
  for (let at = start; at < length; at++) {
    const byte = text[at] as number
    if (byte === POINT) point = at
    else if (byte < ZERO || byte > NINE) return void writeSpecialNumeric(out, text.toString('utf8', 0, length))
    else if (byte !== ZERO) {
      if (first < 0) first = at
      last = at
    }
  }
  const scale = Math.max(length - point - 1, 0)
  if (first < 0) return void writeNumericHeader(out, 0, 0, NUMERIC_SIGN.plus, scale)
  const weight = (first < point ? point - first - 1 : point - first) >> 2
  const lastWeight = (last < point ? point - last - 1 : point - last) >> 2
  writeNumericHeader(out, weight - lastWeight + 1, weight, start ? NUMERIC_SIGN.minus : NUMERIC_SIGN.plus, scale)
  for (let groupWeight = weight; groupWeight >= lastWeight; groupWeight--) {
    const from = point - 4 * groupWeight - (groupWeight < 0 ? 3 : 4)
    let group = 0
    for (let at = from; at < from + 4; at++) {
      group = group * 10 + (at >= first && at <= last ? (text[at] as number) - ZERO : 0)
    }
    out.int16(group)
  }
}

// PostgreSQL reads an infinity's scale out of its sign bits, and sends that.
const INFINITY_SCALE = 32

function writeSpecialNumeric(out: OutputBuffer, text: string): void {
  if (text !== 'NaN' && text !== 'Infinity' && text !== '-Infinity') {
    throw new Error(`the engine gave "${text}" for a numeric`)
  }
  writeNumericHeader(out, 0, 0, NUMERIC_SIGN[text], text === 'NaN' ? 0 : INFINITY_SCALE)
}
