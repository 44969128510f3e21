const MINUS = 0x2d
const POINT = 0x2e
const ZERO = 0x30

// Below this length a loop beats the call that copies a range.
const SHORT_COPY = 128

/** The ASCII digits of each number below 10,000, as a big-endian word. */
const FOUR_DIGITS = Int32Array.from({ length: 10_000 }, (_, value) => {
  const digit = (weight: number): number => ZERO + (Math.floor(value / weight) % 10)
  return (digit(1000) << 24) | (digit(100) << 16) | (digit(10) << 8) | digit(1)
})

const digitCount = (belowTenThousand: number): number =>
  1 + Number(belowTenThousand >= 10) + Number(belowTenThousand >= 100) + Number(belowTenThousand >= 1000)

// Values are written a word at a time, which can run this far past their end.
const SLACK = 16

/** A growing buffer that values are written to. Numbers in binary are big-endian, as the protocol has them. */
export class OutputBuffer {
  bytes: Buffer
  view: DataView
  at = 0
  #capacity: number

  constructor(capacity: number) {
    this.bytes = Buffer.allocUnsafeSlow(capacity + SLACK)
    this.view = new DataView(this.bytes.buffer)
    this.#capacity = capacity
  }

  /** Moves past `count` bytes and returns where they start. It may replace `bytes` and `view`. */
  claim(count: number): number {
    const start = this.at
    if (start + count > this.#capacity) this.#grow(start + count)
    this.at = start + count
    return start
  }

  #grow(needed: number): void {
    this.#capacity += needed
    const larger = Buffer.allocUnsafeSlow(this.#capacity + SLACK)
    this.bytes.copy(larger, 0, 0, this.at)
    this.bytes = larger
    this.view = new DataView(larger.buffer)
  }

  /** Removes what was written, and returns it in memory of its own, which can be transferred. */
  take(): Buffer {
    const taken = Buffer.allocUnsafeSlow(this.at)
    this.bytes.copy(taken, 0, 0, this.at)
    this.at = 0
    return taken
  }

  byte(value: number): void {
    const at = this.claim(1)
    this.bytes[at] = value
  }

  int16(value: number): void {
    const at = this.claim(2)
    this.view.setInt16(at, value)
  }

  int32(value: number): void {
    const at = this.claim(4)
    this.view.setInt32(at, value)
  }

  /** `high` * 2^32 + `low`, where `low` may lie outside 32 bits and carry. */
  int64(high: number, low: number): void {
    const at = this.claim(8)
    this.view.setInt32(at, high + Math.floor(low / 2 ** 32))
    this.view.setInt32(at + 4, low)
  }

  ascii(text: string): void {
    const at = this.claim(text.length)
    for (let i = 0; i < text.length; i++) this.bytes[at + i] = text.charCodeAt(i)
  }

  utf8(text: string): void {
    const at = this.claim(Buffer.byteLength(text))
    this.bytes.write(text, at)
  }

  copy(source: DataView, start: number, length: number): void {
    const at = this.claim(length)
    if (length > SHORT_COPY) {
      this.bytes.set(new Uint8Array(source.buffer, source.byteOffset + start, length), at)
      return
    }
    const { view } = this
    let i = 0
    for (; i + 4 <= length; i += 4) view.setInt32(at + i, source.getInt32(start + i, true), true)
    for (; i < length; i++) view.setUint8(at + i, source.getUint8(start + i))
  }

  /** Copies up to twelve bytes, from a source that has twelve to read. */
  copyShort(source: DataView, start: number, length: number): void {
    const at = this.claim(length)
    const { view } = this
    view.setInt32(at, source.getInt32(start, true), true)
    view.setInt32(at + 4, source.getInt32(start + 4, true), true)
    view.setInt32(at + 8, source.getInt32(start + 8, true), true)
  }

  /** A whole number from 0 to 2^53, with zeros in front to fill `width`. */
  digits(value: number, width = 1): void {
    if (value < 10_000 && width <= 4) {
      this.lastDigits(value | 0, Math.max(digitCount(value), width))
    } else if (value < 1e8 && width <= 8) {
      const high = ((value | 0) / 10_000) | 0
      this.lastDigits(high, Math.max(digitCount(high), width - 4))
      this.lastDigits((value | 0) - high * 10_000, 4)
    } else {
      const high = Math.floor(value / 1e8)
      this.digits(high, width - 8)
      this.digits(value - high * 1e8, 8)
    }
  }

  /** The last `count` digits of a number below 10,000. */
  lastDigits(value: number, count: number): void {
    const at = this.claim(count)
    this.view.setInt32(at, (FOUR_DIGITS[value] as number) << (32 - 8 * count))
  }

  integer(value: number): void {
    if (value < 0) this.byte(MINUS)
    this.digits(Math.abs(value))
  }

  /** Puts a decimal point before the last `scale` bytes. */
  insertPoint(scale: number): void {
    if (scale === 0) return
    const end = this.claim(1)
    const { bytes } = this
    for (let at = end; at > end - scale; at--) bytes[at] = bytes[at - 1] as number
    bytes[end - scale] = POINT
  }

  /** Writes `units` / 10^`scale`, which is less than one, from the point on and without trailing zeros. */
  fraction(units: number, scale: number): void {
    if (units === 0) return
    this.byte(POINT)
    this.digits(units, scale)
    while (this.bytes[this.at - 1] === ZERO) this.at--
  }
}
