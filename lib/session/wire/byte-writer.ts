const SHORT_COPY = 32

/** Builds messages, back to back, in one growing buffer. */
export class ByteWriter {
  #buffer: Buffer
  #length = 0
  #messageStart = 0

  constructor(capacity = 128) {
    this.#buffer = Buffer.allocUnsafe(capacity)
  }

  begin(code: string): this {
    this.byte(code.charCodeAt(0))
    this.#messageStart = this.#length
    return this.int32(0)
  }

  /** Fills in the length of the message that was begun last. */
  end(): this {
    this.#buffer.writeInt32BE(this.#length - this.#messageStart, this.#messageStart)
    return this
  }

  byte(value: number): this {
    this.#reserve(1)
    this.#buffer[this.#length++] = value
    return this
  }

  /** Like int32, takes signed and unsigned values. */
  int16(value: number): this {
    return this.byte(value >> 8).byte(value)
  }

  int32(value: number): this {
    this.#reserve(4)
    this.#length = this.#buffer.writeInt32BE(value | 0, this.#length)
    return this
  }

  bytes(value: Uint8Array): this {
    this.#reserve(value.length)
    const buffer = this.#buffer
    const at = this.#length
    if (value.length > SHORT_COPY) buffer.set(value, at)
    else for (let i = 0; i < value.length; i++) buffer[at + i] = value[i] as number
    this.#length += value.length
    return this
  }

  cstring(value: Uint8Array): this {
    return this.bytes(value).byte(0)
  }

  /** A value after its length, as rows, arrays and records hold it. */
  field(value: Uint8Array | null): this {
    return value === null ? this.int32(-1) : this.int32(value.length).bytes(value)
  }

  finish(): Buffer {
    return this.#buffer.subarray(0, this.#length)
  }

  #reserve(count: number): void {
    if (this.#length + count <= this.#buffer.length) return
    const larger = Buffer.allocUnsafe(2 * this.#buffer.length + count)
    this.#buffer.copy(larger, 0, 0, this.#length)
    this.#buffer = larger
  }
}
