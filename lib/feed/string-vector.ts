import duckdb, { type Vector } from '@duckdb/node-bindings'

export const VECTOR_ROWS = 2048

// A string's entry starts with its length. Up to twelve bytes follow in place, or else four of them and the address.
const ENTRY_BYTES = 16
const INLINE_BYTES = 12
const SHORT_COPY = 64

/** Which rows of a vector have been given a value. */
export class Validity {
  readonly #bits = new Uint8Array(VECTOR_ROWS / 8)

  set(row: number): void {
    this.#bits[row >> 3] = (this.#bits[row >> 3] as number) | (1 << (row & 7))
  }

  moveTo(vector: Vector): void {
    duckdb.vector_ensure_validity_writable(vector)
    duckdb.copy_data_to_vector_validity(vector, 0, this.#bits.buffer, 0, this.#bits.length)
    this.#bits.fill(0)
  }
}

/** Builds a VARCHAR vector with a few calls of DuckDB, where its own interface takes one for each string. */
export class StringVector {
  readonly #words = new Uint32Array((VECTOR_ROWS * ENTRY_BYTES) / 4)
  readonly #entries = new Uint8Array(this.#words.buffer)
  readonly #validity = new Validity()
  #heap = Buffer.alloc(0)
  #heapLength = 0

  /** The bytes must be valid UTF-8. A row that is not set is null. */
  set(row: number, bytes: Buffer, start: number, end: number): void {
    const length = end - start
    const entries = this.#entries
    const inPlace = length <= INLINE_BYTES ? length : 4
    this.#validity.set(row)
    this.#words[4 * row] = length
    for (let i = 0, at = row * ENTRY_BYTES + 4; i < inPlace; i++) entries[at + i] = bytes[start + i] as number
    if (length <= INLINE_BYTES) return
    const at = this.#heapLength
    if (at + length > this.#heap.length) this.#heap = Buffer.concat([this.#heap.subarray(0, at)], 2 * (at + length))
    const heap = this.#heap
    if (length > SHORT_COPY) bytes.copy(heap, at, start, end)
    else for (let i = 0; i < length; i++) heap[at + i] = bytes[start + i] as number
    this.#words[4 * row + 2] = at
    this.#heapLength += length
  }

  /** Hands the strings over, and starts afresh. */
  moveTo(vector: Vector, count: number): void {
    if (this.#heapLength > 0) this.#pointInto(vector, count)
    duckdb.copy_data_to_vector(vector, 0, this.#words.buffer, 0, count * ENTRY_BYTES)
    this.#validity.moveTo(vector)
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
