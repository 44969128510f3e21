import duckdb, { type LogicalType, type Vector } from '@duckdb/node-bindings'
import { typeSql } from '../scan/index.js'
import { type LakeType, parseDecimal } from '../table/index.js'
import { decodeTrusted, type Reader } from './column-reader.js'
import type { FeedColumn } from './feed-plan.js'
import { daysOf, type Spelling, spellingOf } from './plain-text.js'
import { Validity, VECTOR_ROWS } from './string-vector.js'

const [MINUS, DOT, ZERO] = [0x2d, 0x2e, 0x30]
/** A double holds this many digits exactly, and 64 bits that many. */
const [EXACT_DIGITS, MOST_DIGITS] = [15, 18]
const POWERS_OF_TEN = Array.from({ length: MOST_DIGITS + 1 }, (_, power) => Number(`1e${power}`))
const INFINITE_DATE = 2 ** 31 - 1

export function isNumberColumn({ layout }: FeedColumn): boolean {
  if (layout?.kind === 'numeric') return layout.precision <= MOST_DIGITS
  return /^(int[248]|date)$/.test(layout?.kind ?? '')
}

/** Reads the text of whole numbers, short decimals and dates straight into their vectors. They are most of any load. */
export class NumberReader implements Reader {
  readonly #layout: LakeType
  readonly #isDate: boolean
  readonly #scale: number
  readonly #spelling: Spelling
  readonly #words = new Int32Array(2 * VECTOR_ROWS)
  readonly #longs = new BigInt64Array(this.#words.buffer)
  readonly #validity = new Validity()

  constructor(private readonly column: FeedColumn) {
    this.#layout = column.layout as LakeType
    this.#isDate = this.#layout.kind === 'date'
    this.#scale = this.#layout.kind === 'numeric' ? this.#layout.scale : 0
    this.#spelling = spellingOf(column, true) as Spelling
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
    if (!this.#spelling(bytes, start, end)) return false
    this.#validity.set(row)
    if (this.#isDate) this.#words[row] = daysOf(bytes, start)
    else if (end - start + this.#scale > EXACT_DIGITS) this.#setExactly(row, bytes.toString('latin1', start, end))
    else {
      const value = unscaled(bytes, start, end, this.#scale)
      this.#words[2 * row] = value
      this.#words[2 * row + 1] = Math.floor(value / 2 ** 32)
    }
    return true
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
    this.#validity.moveTo(vector as Vector)
  }

  #setExactly(row: number, text: string): void {
    this.#longs[row] = parseDecimal(text, this.#scale)?.floor as bigint
  }
}

function unscaled(bytes: Buffer, start: number, end: number, scale: number): number {
  const negative = bytes[start] === MINUS
  let digits = 0
  let missing = scale
  for (let at = negative ? start + 1 : start; at < end; at++) {
    const byte = bytes[at] as number
    if (byte === DOT) missing -= end - at - 1
    else digits = digits * 10 + (byte - ZERO)
  }
  return (negative ? -digits : digits) * (POWERS_OF_TEN[missing] as number)
}
