import duckdb, { type Vector } from '@duckdb/node-bindings'

export const VECTOR_ROWS = 2048

// A string's entry starts with its length. Up to twelve bytes follow in place, or else four of them and the address.
const ENTRY_BYTES = 16
const INLINE_BYTES = 12
const SHORT_COPY = 128
const ALL_VALID = Buffer.alloc(VECTOR_ROWS / 8, 0xff)

const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length)

/** Which rows of a vector have been given a value. */
export class ValidityBuilder {
  readonly #bits = new Uint8Array(VECTOR_ROWS / 8)

  set(row: number): void {
    this.#bits[row >> 3] = (this.#bits[row >> 3] as number) | (1 << (row & 7))
  }

  moveTo(vector: Vector, count: number): void {
    // DuckDB is quicker with a vector that has no mask.
    if (count < VECTOR_ROWS || !ALL_VALID.equals(this.#bits)) {
      duckdb.vector_ensure_validity_writable(vector)
      duckdb.copy_data_to_vector_validity(vector, 0, this.#bits.buffer, 0, this.#bits.length)
    }
    this.#bits.fill(0)
  }
}

/** Builds a VARCHAR vector with a few calls of DuckDB, where its own interface takes one for each string. */
export class StringVector {
  readonly #words = new Uint32Array((VECTOR_ROWS * ENTRY_BYTES) / 4)
  readonly #entries = new Uint8Array(this.#words.buffer)
  readonly #validity = new ValidityBuilder()
  #heap = Buffer.alloc(0)
  #heapView = viewOf(this.#heap)
  #heapLength = 0
  #source: Buffer = this.#heap
  #sourceView = this.#heapView

  /** The bytes must be valid UTF-8. A row that is not set is null. */
  set(row: number, bytes: Buffer, start: number, end: number): void {
    const length = end - start
    this.#validity.set(row)
    this.#words[4 * row] = length
    if (length > INLINE_BYTES) this.#setLong(row, bytes, start, length)
    else {
      const entries = this.#entries
      for (let i = 0, at = row * ENTRY_BYTES + 4; i < length; i++) entries[at + i] = bytes[start + i] as number
    }
  }

  #setLong(row: number, bytes: Buffer, start: number, length: number): void {
    const at = this.#heapLength
    if (at + length > this.#heap.length) {
      this.#heap = Buffer.concat([this.#heap.subarray(0, at)], 2 * (at + length))
      this.#heapView = viewOf(this.#heap)
    }
    if (bytes !== this.#source) {
      this.#source = bytes
      this.#sourceView = viewOf(bytes)
    }
    const from = this.#sourceView
    const to = this.#heapView
    if (length > SHORT_COPY) bytes.copy(this.#heap, at, start, start + length)
    else {
      // Four bytes at a time. The last four may overlap those before them.
      for (let i = 0; i < length - 4; i += 4) to.setInt32(at + i, from.getInt32(start + i, true), true)
      to.setInt32(at + length - 4, from.getInt32(start + length - 4, true), true)
    }
    this.#words[4 * row + 1] = from.getInt32(start, true)
    this.#words[4 * row + 2] = at
    this.#heapLength += length
  }

  /** Hands the strings over, and starts afresh. */
  moveTo(vector: Vector, count: number): void {
    if (this.#heapLength > 0) this.#pointInto(vector, count)
    duckdb.copy_data_to_vector(vector, 0, this.#words.buffer, 0, count * ENTRY_BYTES)
    this.#validity.moveTo(vector, count)
    this.#words.fill(0)
    this.#heapLength = 0
  }

  /** The long strings become one string that the vector owns, and each entry points into that. */
  #pointInto(vector: Vector, count: number): void {
    duckdb.vector_assign_string_element_len(vector, 0, this.#heap.subarray(0, this.#heapLength))
    const entry = Buffer.from(duckdb.vector_get_data(vector, ENTRY_BYTES))
    if (entry.readUInt32LE(0) !== this.#heapLength) throw new Error('the engine did not take the strings of a vector')
    const [low, high] = [entry.readUInt32LE(8), entry.readUInt32LE(12)]
    const words = this.#words
    for (let at = 0; at < 4 * count; at += 4) {
      if ((words[at] as number) <= INLINE_BYTES) continue
      const address = low + (words[at + 2] as number)
      words[at + 2] = address
      words[at + 3] = high + Math.floor(address / 2 ** 32)
    }
  }
}
