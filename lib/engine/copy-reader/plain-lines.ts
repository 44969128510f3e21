import { isUtf8 } from 'node:buffer'
import type { CopyColumnReader } from './column-reader.js'
import type { CopyDialect } from './copy-reader-plan.js'
import { NumberReader } from './number-reader.js'
import type { InputBuffer } from './records.js'
import type { TextRecords } from './text-records.js'
import { BACKSLASH } from './unescape.js'

const [LF, CR, DOT] = [0x0a, 0x0d, 0x2e]
const [ORDINARY, FIELD_END, UNUSUAL] = [0, 1, 2]
const NOT_PLAIN = -1

/** False for the options under which a field may mean something else than it seems to. */
export function hasPlainLines({
  delimiter,
  null: marker,
  default: other,
  forceNull,
  forceNotNull,
}: CopyDialect): boolean {
  const forces = forceNull.length + forceNotNull.length > 0
  return !forces && other === undefined && !/[\d.-]/.test(delimiter) && !marker.endsWith('\\')
}

/**
 * The short cut that most lines of text and csv take: one pass over the bytes, straight into the vectors. It knows no
 * escape and raises no error. A line that it gives up on is read again from its start by `TextRecords`.
 */
export class PlainLines {
  readonly #numbers: readonly (NumberReader | undefined)[]
  readonly #unquoted = new Uint8Array(256)
  readonly #quoted = new Uint8Array(256)
  readonly #delimiter: number
  readonly #quote: number
  readonly #null: Buffer
  /** The input as it was last seen, and the end of its whole lines if they are valid UTF-8. */
  #bytes: Buffer = Buffer.alloc(0)
  #limit = 0

  constructor(
    private readonly input: InputBuffer,
    private readonly records: TextRecords,
    private readonly readers: readonly CopyColumnReader[],
    { format, dialect }: Readonly<{ format: 'text' | 'csv'; dialect: CopyDialect }>,
  ) {
    const [delimiter = 0, quote = 0, escaper = 0] = Buffer.from(dialect.delimiter + dialect.quote + dialect.escape)
    this.#numbers = readers.map((reader) => (reader instanceof NumberReader ? reader : undefined))
    this.#delimiter = delimiter
    this.#quote = format === 'csv' ? quote : -1
    this.#null = Buffer.from(dialect.null)
    for (const byte of [0, format === 'csv' ? quote : BACKSLASH]) this.#unquoted[byte] = UNUSUAL
    for (const byte of [delimiter, LF, CR]) this.#unquoted[byte] = FIELD_END
    for (const byte of [0, LF, CR, quote, escaper]) this.#quoted[byte] = UNUSUAL
  }

  /** Reads the next line into the row, and returns its length. Zero if it is not plain. */
  take(row: number): number {
    const { input, records } = this
    const { bytes, at: start } = input
    if (bytes !== this.#bytes) this.#survey(bytes, start)
    // The first line may be a header, and says how all lines end.
    if (start >= this.#limit || !records.lineEnd || records.lineEnd === 'CR') return 0
    if (bytes[start] === BACKSLASH && bytes[start + 1] === DOT) return 0
    let at = this.#takeFields(row, bytes, start)
    if (at === NOT_PLAIN) return 0
    if ((records.lineEnd === 'CRLF' && bytes[at++] !== CR) || bytes[at++] !== LF) return 0
    input.at = at
    records.line++
    return at - start
  }

  #survey(bytes: Buffer, start: number): void {
    const end = bytes.lastIndexOf(LF) + 1
    this.#bytes = bytes
    this.#limit = isUtf8(bytes.subarray(start, end)) ? end : 0
  }

  /** Returns where the last one ends. No loop looks for the end of the bytes, since a line feed stops it earlier. */
  #takeFields(row: number, bytes: Buffer, start: number): number {
    const numbers = this.#numbers
    const unquoted = this.#unquoted
    const marker = this.#null
    let at = start
    for (let i = 0; i < numbers.length; i++) {
      if (i > 0 && bytes[at++] !== this.#delimiter) return NOT_PLAIN
      let same = 0
      while (same < marker.length && bytes[at + same] === marker[same]) same++
      if (same === marker.length && unquoted[bytes[at + same] as number] === FIELD_END) {
        at += same
        continue
      }
      const number = numbers[i]
      const end = number === undefined ? NOT_PLAIN : number.read(row, bytes, at, this.#limit)
      if (end !== NOT_PLAIN && unquoted[bytes[end] as number] === FIELD_END) {
        ;(number as NumberReader).keep(row)
        at = end
      } else at = this.#takeField(this.readers[i] as CopyColumnReader, row, bytes, at)
      if (at === NOT_PLAIN) break
    }
    return at
  }

  #takeField(reader: CopyColumnReader, row: number, bytes: Buffer, from: number): number {
    const quotes = bytes[from] === this.#quote ? 1 : 0
    const kinds = quotes ? this.#quoted : this.#unquoted
    let end = from + quotes
    while (kinds[bytes[end] as number] === ORDINARY) end++
    if (quotes && bytes[end] !== this.#quote) return NOT_PLAIN
    const isWhole = this.#unquoted[bytes[end + quotes] as number] === FIELD_END
    return isWhole && reader.take(row, bytes, from + quotes, end) ? end + quotes : NOT_PLAIN
  }
}
