const MINUS = 0x2d
const POINT = 0x2e
const ZERO = 0x30

// Below this length a loop beats the call that copies a range.
const SHORT_COPY = 128

function digitCount(value: number): number {
  let count = 1
  for (let bound = 10; bound <= value; bound *= 10) count++
  return count
}

/** A growing buffer that values are written to. Numbers in binary are big-endian, as the protocol has them. */
export class Output {
  bytes: Buffer
  view: DataView
  at = 0

  constructor(capacity: number) {
    this.bytes = Buffer.allocUnsafeSlow(capacity)
    this.view = new DataView(this.bytes.buffer)
  }

  /** Moves past `count` bytes and returns where they start. It may replace `bytes` and `view`. */
  claim(count: number): number {
    const start = this.at
    if (start + count > this.bytes.length) this.#grow(start + count)
    this.at = start + count
    return start
  }

  #grow(needed: number): void {
    const larger = Buffer.allocUnsafeSlow(needed + this.bytes.length)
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

  /** A whole number from 0 to 2^53, with zeros in front to fill `width`. */
  digits(value: number, width = 1): void {
    if (value > 0x7fffffff) {
      const high = Math.floor(value / 1e8)
      this.digits(high, width - 8)
      this.digits(value - high * 1e8, 8)
      return
    }
    const start = this.claim(Math.max(digitCount(value), width))
    const { bytes } = this
    for (let at = this.at - 1, rest = value | 0; at >= start; at--) {
      const next = (rest / 10) | 0
      bytes[at] = ZERO + rest - next * 10
      rest = next
    }
  }

  twoDigits(value: number): void {
    const at = this.claim(2)
    const tens = (value / 10) | 0
    this.bytes[at] = ZERO + tens
    this.bytes[at + 1] = ZERO + value - tens * 10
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
