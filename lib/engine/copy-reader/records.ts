import { SqlError } from '../../common/errors/index.js'

/** In `starts`. */
export const [NULL_FIELD, DEFAULT_FIELD] = [-1, -2]

/**
 * The rows of a copy reader, one at a time and without an object for any. Field `i` is `bytes` from `starts[i]` to
 * `ends[i]`.
 */
export interface RecordReader {
  /** False at the end. */
  next(): boolean
  readonly bytes: Buffer
  readonly starts: Int32Array
  readonly ends: Int32Array
  readonly line: number
}

export const badFormat = (message: string, hint?: string): SqlError =>
  new SqlError('bad_copy_file_format', message, { hint })

const LONGEST_RECORD = 2 ** 28

/** The part of the input that has arrived, of which `at` is the first byte that has not been used. */
export class InputBuffer {
  bytes = Buffer.alloc(0)
  at = 0
  /** Used over and over, since fresh memory costs more than copying does. */
  #space = Buffer.alloc(0)

  constructor(private readonly read: () => Uint8Array | undefined) {}

  /** Drops what has been used and at least doubles the rest, so that a long record is not scanned over and over. */
  extend(): boolean {
    const rest = this.bytes.length - this.at
    if (rest > LONGEST_RECORD) throw new SqlError('program_limit_exceeded', 'COPY row is too long')
    const first = this.read()
    if (!first) return false
    this.#space.copyWithin(0, this.at, this.bytes.length)
    let length = rest
    for (let piece: Uint8Array | undefined = first; piece; piece = length > 2 * rest ? undefined : this.read()) {
      const needed = length + piece.length
      if (needed > this.#space.length) this.#space = Buffer.concat([this.#space], Math.ceil(1.5 * needed))
      // `set` and `copy` move shared memory a byte at a time.
      if (piece.length > 0) this.#space.fill(piece, length, needed)
      length = needed
    }
    this.bytes = this.#space.subarray(0, length)
    this.at = 0
    return true
  }

  has(count: number): boolean {
    while (this.bytes.length - this.at < count) if (!this.extend()) return false
    return true
  }
}

const SHOWN_BYTES = 100

/** A value or a line as PostgreSQL quotes it in an error's context. */
export function shown(bytes: Uint8Array): string {
  const text = new TextDecoder().decode(bytes.subarray(0, SHOWN_BYTES), { stream: true })
  return `"${text}${bytes.length > SHOWN_BYTES ? '...' : ''}"`
}
