import { SqlError } from '../../common/errors/index.js'

/** An error after which the client's bytes cannot be trusted, so that its connection ends. */
export function violation(message: string, detail?: string): SqlError {
  return new SqlError('protocol_violation', message, { severity: 'FATAL', detail })
}

/** The message's length still tells where the next one starts, so the connection can go on. */
export const malformed = (message: string): SqlError => new SqlError('protocol_violation', message)

/** The name of most statements and portals. */
const EMPTY = Buffer.alloc(0)

/** Reads the body of one message. What it returns shares the body's memory. */
export class ByteReader {
  readonly #body: Buffer
  #at = 0

  constructor(body: Buffer) {
    this.#body = body
  }

  byte(): number {
    return this.#body.readUInt8(this.#advance(1))
  }

  uint16(): number {
    return this.#body.readUInt16BE(this.#advance(2))
  }

  int32(): number {
    return this.#body.readInt32BE(this.#advance(4))
  }

  uint32(): number {
    return this.int32() >>> 0
  }

  cstring(): Buffer {
    if (this.#body[this.#at] === 0) {
      this.#at++
      return EMPTY
    }
    const end = this.#body.indexOf(0, this.#at)
    if (end < 0) throw malformed('invalid string in message')
    return this.#body.subarray(this.#advance(end + 1 - this.#at), end)
  }

  /** A value after its length, which is -1 for null. */
  field(): Buffer | null {
    const length = this.int32()
    return length === -1 ? null : this.#body.subarray(this.#advance(length), this.#at)
  }

  /** Items after their 16-bit count. */
  list<T>(item: () => T): T[] {
    const items: T[] = []
    for (let count = this.uint16(); count > 0; count--) items.push(item())
    return items
  }

  rest(): Buffer {
    return this.#body.subarray(this.#advance(this.#body.length - this.#at))
  }

  end(): void {
    if (this.#at !== this.#body.length) throw malformed('invalid message format')
  }

  #advance(count: number): number {
    const start = this.#at
    if (count < 0 || start + count > this.#body.length) throw malformed('insufficient data left in message')
    this.#at += count
    return start
  }
}
