import duckdb, { type LogicalType, type Vector } from '@duckdb/node-bindings'
import { type LakeType, parseDecimal } from '../../lake/table/index.js'
import { typeSql } from '../scan/index.js'
import { type CopyColumnReader, decodeTrusted } from './column-reader.js'
import type { CopyReaderColumn } from './copy-reader-plan.js'
import { DATE_BYTES, daysAt, NO_DATE, type Spelling, spellingOf } from './plain-text.js'
import { ValidityBuilder, VECTOR_ROWS } from './string-vector.js'

const [MINUS, DOT, ZERO] = [0x2d, 0x2e, 0x30]
/** A double holds this many digits exactly, and 64 bits that many. */
const [EXACT_DIGITS, MOST_DIGITS] = [15, 18]
const POWERS_OF_TEN = Array.from({ length: MOST_DIGITS + 1 }, (_, power) => Number(`1e${power}`))
/** Any number of so many digits fits the type. */
const SAFE_DIGITS: Readonly<Record<string, number>> = { int2: 4, int4: 9, int8: 18 }
const INFINITE_DATE = 2 ** 31 - 1

export function isNumberColumn({ layout }: CopyReaderColumn): boolean {
  if (layout?.kind === 'numeric') return layout.precision <= MOST_DIGITS
  return /^(int[248]|date)$/.test(layout?.kind ?? '')
}

/** Reads the text of whole numbers, short decimals and dates straight into their vectors. They are most of any load. */
export class NumberReader implements CopyColumnReader {
  readonly #layout: LakeType
  readonly #isDate: boolean
  readonly #scale: number
  readonly #mostWholeDigits: number
  readonly #spelling: Spelling | undefined
  readonly #words = new Int32Array(2 * VECTOR_ROWS)
  readonly #longs = new BigInt64Array(this.#words.buffer)
  readonly #validity = new ValidityBuilder()

  constructor(private readonly column: CopyReaderColumn) {
    this.#layout = column.layout as LakeType
    this.#isDate = this.#layout.kind === 'date'
    this.#scale = this.#layout.kind === 'numeric' ? this.#layout.scale : 0
    const digits = this.#layout.kind === 'numeric' ? this.#layout.precision : (SAFE_DIGITS[this.#layout.kind] ?? 0)
    this.#mostWholeDigits = Math.min(digits, EXACT_DIGITS) - this.#scale
    this.#spelling = spellingOf(column, true)
  }

  vectorTypes(): LogicalType[] {
    if (this.#layout.kind === 'numeric')
      return [duckdb.create_decimal_type(Math.max(this.#layout.precision, 10), this.#scale)]
    return [duckdb.create_logical_type(this.#isDate ? duckdb.Type.DATE : duckdb.Type.BIGINT)]
  }

  sql([vector]: readonly string[]): string {
    return `CAST(${vector} AS ${typeSql(this.#layout)})`
  }

  take(row: number, bytes: Buffer, start: number, end: number): boolean {
    if (this.read(row, bytes, start, end) !== end) {
      if (!this.#spelling?.(bytes, start, end)) return false
      this.#setExactly(row, bytes.toString('latin1', start, end))
    }
    this.keep(row)
    return true
  }

  /** Reads as much as makes a plain date or a short number, and returns its end or -1. The row is null until `keep`. */
  read(row: number, bytes: Buffer, start: number, limit: number): number {
    if (!this.#isDate) return this.#readNumber(row, bytes, start, limit)
    const days = limit - start < DATE_BYTES ? NO_DATE : daysAt(bytes, start)
    this.#words[row] = days
    return days === NO_DATE ? -1 : start + DATE_BYTES
  }

  keep(row: number): void {
    this.#validity.set(row)
  }

  settle(row: number, bytes: Uint8Array | null): void {
    const value = decodeTrusted(bytes, this.column)
    if (value === null) return
    this.#validity.set(row)
    if (this.#isDate) this.#words[row] = Math.min(Math.max(value as number, -INFINITE_DATE), INFINITE_DATE)
    else this.#setExactly(row, String(value))
  }

  moveTo([vector]: readonly Vector[], count: number): void {
    duckdb.copy_data_to_vector(vector as Vector, 0, this.#words.buffer, 0, count * (this.#isDate ? 4 : 8))
    this.#validity.moveTo(vector as Vector, count)
  }

  #readNumber(row: number, bytes: Buffer, start: number, limit: number): number {
    const first = bytes[start] === MINUS ? start + 1 : start
    let at = first
    let point = -1
    let digits = 0
    for (; at < limit; at++) {
      const digit = (bytes[at] as number) - ZERO
      if (digit >>> 0 < 10) digits = digits * 10 + digit
      else if (digit === DOT - ZERO && point < 0) point = at
      else break
    }
    const whole = (point < 0 ? at : point) - first
    const missing = this.#scale - (point < 0 ? 0 : at - point - 1)
    if (whole < 1 || whole > this.#mostWholeDigits || missing < 0 || point === at - 1) return -1
    const value = (first === start ? digits : 0 - digits) * (POWERS_OF_TEN[missing] as number)
    this.#words[2 * row] = value
    this.#words[2 * row + 1] = Math.floor(value / 2 ** 32)
    return at
  }

  #setExactly(row: number, text: string): void {
    this.#longs[row] = parseDecimal(text, this.#scale)?.floor as bigint
  }
}
