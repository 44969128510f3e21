// DuckDB's vectors as raw memory. The bindings copy it, so what is read here outlives its chunk.
import duckdb, { type LogicalType, type Vector } from '@duckdb/node-bindings'
import type { OutputBuffer } from './output.js'

/** Writes the value in one row, which is not NULL. */
type ValueWriter = (out: OutputBuffer, row: number) => void

/** Reads the first `count` rows of a vector. */
export type VectorEncoder = (vector: Vector, count: number) => ValueWriter

/** Picks the encoder for an engine type, or nothing when that type cannot hold the client's. */
export type EncoderChoice = (engineType: LogicalType) => VectorEncoder | undefined

/** A bit for each row, or null when no row is NULL. */
export type Validity = Uint8Array | null

export type VectorColumn = Readonly<{ validity: Validity; write: ValueWriter }>

export const only =
  (id: duckdb.Type, encoder: VectorEncoder): EncoderChoice =>
  (engineType) =>
    duckdb.get_type_id(engineType) === id ? encoder : undefined

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length)

/** The values are little-endian. */
export const dataOf = (vector: Vector, byteCount: number): DataView => viewOf(duckdb.vector_get_data(vector, byteCount))

export const validityOf = (vector: Vector, count: number): Validity =>
  duckdb.vector_get_validity(vector, Math.ceil(count / 64) * 8)

export const isValid = (validity: Validity, row: number): boolean =>
  validity === null || ((validity[row >> 3] as number) & (1 << (row & 7))) !== 0

export function readColumn(encoder: VectorEncoder, vector: Vector, count: number): VectorColumn {
  return { validity: validityOf(vector, count), write: encoder(vector, count) }
}

/** Writes a value behind its length, or -1 for NULL: the form in a DataRow, a binary array and a binary composite. */
export function writeField(out: OutputBuffer, column: VectorColumn, row: number): void {
  const start = out.claim(4)
  const valid = isValid(column.validity, row)
  if (valid) column.write(out, row)
  // V8 does not inline a call of a DataView that has a branch among its arguments.
  const length = valid ? out.at - start - 4 : -1
  out.view.setInt32(start, length)
}

/** Exact within 2^53 of zero. Further out it is rounded, and still further out than any safe integer. */
export const int64At = (data: DataView, offset: number): number =>
  data.getInt32(offset + 4, true) * 2 ** 32 + data.getUint32(offset, true)

// A string's entry starts with its length. Up to twelve bytes follow in place; of a longer one, its address at 8.
const ENTRY_BYTES = 16
const INLINE_BYTES = 12
// A gap of less than a page between two strings cannot hold an unmapped page, so it is safe to read across.
const MAX_GAP = 1024
const MAX_RUN = 1 << 20

/** The values of a VARCHAR or BLOB vector. Long strings that lie side by side are fetched in one call. */
export class Strings {
  readonly #entries: DataView
  readonly #sources: DataView[]
  readonly #starts: Int32Array

  constructor(vector: Vector, count: number) {
    this.#entries = dataOf(vector, count * ENTRY_BYTES)
    this.#sources = new Array<DataView>(count).fill(this.#entries)
    this.#starts = new Int32Array(count)
    // The entry of a NULL holds anything at all.
    const validity = validityOf(vector, count)
    const long: number[] = []
    for (let row = 0; row < count; row++) {
      this.#starts[row] = row * ENTRY_BYTES + 4
      if (isValid(validity, row) && this.length(row) > INLINE_BYTES) long.push(row)
    }
    for (let next = 0; next < long.length; ) next = this.#fetchRun(long, next)
  }

  /** Fetches `rows[first]` with the neighbours that follow it, and returns the index of the first one left. */
  #fetchRun(rows: readonly number[], first: number): number {
    const entries = this.#entries
    const addressOffset = (i: number): number => (rows[i] as number) * ENTRY_BYTES + 8
    const baseLow = entries.getUint32(addressOffset(first), true)
    const baseHigh = entries.getUint32(addressOffset(first) + 4, true)
    let [end, size] = [first, 0]
    for (; end < rows.length && size < MAX_RUN; end++) {
      const start = entries.getUint32(addressOffset(end), true) - baseLow
      if (start < 0 || start > size + MAX_GAP || entries.getUint32(addressOffset(end) + 4, true) !== baseHigh) break
      this.#starts[rows[end] as number] = start
      size = Math.max(size, start + this.length(rows[end] as number))
    }
    const pointer = entries.byteOffset + addressOffset(first)
    const run = viewOf(duckdb.get_data_from_pointer(entries.buffer as ArrayBuffer, pointer, size))
    for (let i = first; i < end; i++) this.#sources[rows[i] as number] = run
    return end
  }

  length(row: number): number {
    return this.#entries.getUint32(row * ENTRY_BYTES, true)
  }

  byteAt(row: number, index: number): number {
    return (this.#sources[row] as DataView).getUint8((this.#starts[row] as number) + index)
  }

  copyTo(out: OutputBuffer, row: number): void {
    const length = this.length(row)
    if (length <= INLINE_BYTES) out.copyShort(this.#entries, row * ENTRY_BYTES + 4, length)
    else out.copy(this.#sources[row] as DataView, this.#starts[row] as number, length)
  }

  text(row: number): string {
    const { buffer, byteOffset } = this.#sources[row] as DataView
    return Buffer.from(buffer, byteOffset + (this.#starts[row] as number), this.length(row)).toString()
  }
}

/** Copies values of a fixed width, turning each from little-endian to big-endian. */
export function byteSwapped(width: 4 | 8): VectorEncoder {
  return (vector, count) => {
    const data = dataOf(vector, count * width)
    return (out, row) => {
      if (width === 8) out.int32(data.getInt32(row * 8 + 4, true))
      out.int32(data.getInt32(row * width, true))
    }
  }
}
