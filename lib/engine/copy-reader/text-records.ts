import { SqlError, toSqlError } from '../../common/errors/index.js'
import { checkUtf8 } from '../encoding/index.js'
import type { CopyDialect, CopyReaderPlan } from './copy-reader-plan.js'
import { badFormat, DEFAULT_FIELD, type InputBuffer, NULL_FIELD, type RecordReader, shown } from './records.js'
import { BACKSLASH, type CsvQuoting, readCsvField, readTextField, type Unescaped } from './unescape.js'

const [LF, CR, DOT] = [0x0a, 0x0d, 0x2e]
const [ORDINARY, DELIMITER, LINE_END, ESCAPE, NOT_ASCII] = [0, 1, 2, 3, 4]
const INCOMPLETE = -1

/** COPY's text and csv formats. A line without quotes or escapes is split in one pass, and its bytes stay in place. */
export class TextRecords implements RecordReader {
  bytes: Buffer = Buffer.alloc(0)
  readonly starts: Int32Array
  readonly ends: Int32Array
  line = 0
  /** Every line must end as the first does. */
  lineEnd: 'LF' | 'CR' | 'CRLF' | undefined
  readonly #csv: boolean
  readonly #dialect: CopyDialect
  readonly #quoting: CsvQuoting
  readonly #kinds = new Uint8Array(256).fill(NOT_ASCII, 0x80).fill(NOT_ASCII, 0, 1)
  readonly #null: Buffer
  readonly #default: Buffer | undefined
  readonly #forceNull: readonly boolean[]
  readonly #forceNotNull: readonly boolean[]
  readonly #unescaped: Unescaped = { bytes: Buffer.alloc(0), length: 0 }
  #inHeader: boolean
  // What the last scan found.
  #fields = 0
  #escaped = false
  #ascii = true
  #quotedLines = 0

  constructor(
    private readonly input: InputBuffer,
    private readonly plan: Extract<CopyReaderPlan, { dialect: CopyDialect }>,
  ) {
    const { columns, dialect, format } = plan
    // One more than is needed, to tell when there are too many.
    this.starts = new Int32Array(columns.length + 1)
    this.ends = new Int32Array(columns.length + 1)
    this.#csv = format === 'csv'
    this.#dialect = dialect
    this.#inHeader = dialect.header !== false
    const [delimiter = 0, quote = 0, escaper = 0] = Buffer.from(dialect.delimiter + dialect.quote + dialect.escape)
    this.#quoting = { delimiter, quote, escape: escaper }
    this.#kinds[LF] = LINE_END
    this.#kinds[CR] = LINE_END
    this.#kinds[delimiter] = DELIMITER
    this.#kinds[this.#csv ? quote : BACKSLASH] = ESCAPE
    this.#null = Buffer.from(dialect.null)
    this.#default = dialect.default === undefined ? undefined : Buffer.from(dialect.default)
    this.#forceNull = columns.map(({ name }) => dialect.forceNull.includes(name))
    this.#forceNotNull = columns.map(({ name }) => dialect.forceNotNull.includes(name))
  }

  next(): boolean {
    const { input } = this
    this.line++
    if (!input.has(1)) return false
    let end = this.#scan()
    while (end === INCOMPLETE) end = input.extend() ? this.#scan() : this.#scan(true)
    const { bytes, at: start } = input
    this.line += this.#quotedLines
    input.at = end + this.#lineEndLength(bytes, end)
    if (!this.#ascii) checkUtf8(bytes.subarray(start, end))
    if (end - start === 2 && bytes[start] === BACKSLASH && bytes[start + 1] === DOT && this.#endsData()) return false
    if (this.#inHeader && this.#dialect.header !== 'match') return this.#afterHeader()
    try {
      if (this.#escaped) this.#unescape(bytes.subarray(start, end))
      else this.#markInPlace(bytes)
      if (this.#inHeader) this.#matchHeader()
      else this.#checkCount(end === start)
    } catch (error) {
      const where = `COPY ${this.plan.table}, line ${this.line}: ${shown(bytes.subarray(start, end))}`
      throw SqlError.from({ ...toSqlError(error).diagnostic, where })
    }
    return this.#inHeader ? this.#afterHeader() : true
  }

  #afterHeader(): boolean {
    this.#inHeader = false
    return this.next()
  }

  /** In csv the marker is data, as in PostgreSQL 18, unless it is the last thing sent, as it is by an older psql. */
  #endsData(): boolean {
    return !this.#csv || !this.input.has(1)
  }

  /** Finds the end of the line, and the delimiters on the way. `last` says that no more bytes will come. */
  #scan(last = false): number {
    const { bytes, at: start } = this.input
    const { starts, ends } = this
    const kinds = this.#kinds
    const { length } = bytes
    let [at, field] = [start, 0]
    this.#escaped = false
    this.#ascii = true
    this.#quotedLines = 0
    starts[0] = start
    for (; at < length; at++) {
      const kind = kinds[bytes[at] as number]
      if (kind === ORDINARY) continue
      if (kind === LINE_END) break
      if (kind === DELIMITER) {
        if (field + 1 < starts.length) {
          ends[field] = at
          starts[field + 1] = at + 1
        }
        field++
      } else if (kind === NOT_ASCII) this.#ascii = false
      else at = this.#skipEscaped(bytes, at, start, last)
    }
    // The byte after a carriage return tells what kind of line end it is.
    if (!last && at + (bytes[at] === CR ? 1 : 0) >= length) return INCOMPLETE
    const end = Math.min(at, length)
    if (field < ends.length) ends[field] = end
    this.#fields = field + 1
    return end
  }

  /** Returns the place of the last byte that the backslash or the quote at `from` protects. */
  #skipEscaped(bytes: Buffer, from: number, start: number, last: boolean): number {
    this.#escaped = true
    if (!this.#csv) {
      const after = bytes[from + 2]
      const alone = from === start && (after === undefined ? !last : this.#kinds[after] === LINE_END)
      if (bytes[from + 1] === DOT && !alone) throw badFormat('end-of-copy marker is not alone on its line')
      if (this.#kinds[bytes[from + 1] ?? LF] === NOT_ASCII) this.#ascii = false
      return from + 1
    }
    const { quote, escape: escaper } = this.#quoting
    let at = from + 1
    for (; at < bytes.length && bytes[at] !== quote; at++) {
      const byte = bytes[at] as number
      if (byte === escaper && (bytes[at + 1] === quote || bytes[at + 1] === escaper)) at++
      else if (byte >= 0x80 || byte === 0) this.#ascii = false
      else if (byte === (this.lineEnd === 'LF' ? LF : CR)) this.#quotedLines++
    }
    return at
  }

  #lineEndLength(bytes: Buffer, end: number): number {
    if (end === bytes.length) return 0
    const found = bytes[end] === LF ? 'LF' : bytes[end + 1] === LF && this.lineEnd !== 'CR' ? 'CRLF' : 'CR'
    this.lineEnd ??= found
    if (found === this.lineEnd) return found === 'CRLF' ? 2 : 1
    const [what, spelling] = found === 'LF' ? ['newline', '"\\n"'] : ['carriage return', '"\\r"']
    const message = `${this.#csv ? 'unquoted' : 'literal'} ${what} found in data`
    throw badFormat(message, `Use ${this.#csv ? 'quoted CSV field' : spelling} to represent ${what}.`)
  }

  #markInPlace(bytes: Buffer): void {
    const { starts, ends } = this
    this.bytes = bytes
    const count = Math.min(this.#fields, starts.length)
    for (let i = 0; i < count; i++)
      starts[i] = this.#markOf(bytes, starts[i] as number, ends[i] as number, i) ?? (starts[i] as number)
  }

  /** The markers of null and of the default are compared with a field as it is spelled. */
  #markOf(bytes: Buffer, start: number, end: number, field: number): number | undefined {
    if (isSpelled(bytes, start, end, this.#null)) return this.#forceNotNull[field] ? undefined : NULL_FIELD
    if (!this.#default || !isSpelled(bytes, start, end, this.#default)) return undefined
    const name = this.plan.columns[field]?.name
    if (name === undefined || this.#dialect.defaulted.includes(name)) return DEFAULT_FIELD
    const detail = `Column "${name}" has no default value.`
    throw new SqlError('bad_copy_file_format', 'unexpected default marker in COPY data', { detail })
  }

  #unescape(line: Buffer): void {
    const { starts, ends } = this
    const out = this.#unescaped
    if (out.bytes.length < line.length) out.bytes = Buffer.alloc(2 * line.length)
    out.length = 0
    this.bytes = out.bytes
    let field = 0
    for (let at = 0; at <= line.length; field++) {
      const start = out.length
      const end = this.#csv
        ? readCsvField(line, at, this.#quoting, out)
        : readTextField(line, at, this.#quoting.delimiter, out)
      const forced = this.#forceNull[field] && isSpelled(out.bytes, start, out.length, this.#null)
      const mark = this.#markOf(line, at, end, field)
      const isForced = forced && end - at !== out.length - start
      if (field < starts.length) {
        starts[field] = mark ?? (isForced ? NULL_FIELD : start)
        ends[field] = out.length
      }
      // An escape can spell any byte.
      if (!this.#csv && mark === undefined && end - at !== out.length - start)
        checkUtf8(out.bytes.subarray(start, out.length))
      at = end + 1
    }
    this.#fields = field
  }

  #checkCount(isEmpty: boolean): void {
    const { columns } = this.plan
    if (this.#fields === columns.length || (isEmpty && columns.length === 0)) return
    if (this.#fields > columns.length) throw badFormat('extra data after last expected column')
    throw badFormat(`missing data for column "${columns[this.#fields]?.name}"`)
  }

  #matchHeader(): void {
    const { columns } = this.plan
    if (this.#fields !== columns.length) {
      throw badFormat(`wrong number of fields in header line: got ${this.#fields}, expected ${columns.length}`)
    }
    for (const [i, { name }] of columns.entries()) {
      const start = this.starts[i] as number
      const got = start < 0 ? `null value ("${this.#null}")` : `"${this.bytes.toString('utf8', start, this.ends[i])}"`
      if (got !== `"${name}"`) {
        throw badFormat(`column name mismatch in header line field ${i + 1}: got ${got}, expected "${name}"`)
      }
    }
  }
}

function isSpelled(bytes: Buffer, start: number, end: number, marker: Buffer): boolean {
  if (end - start !== marker.length) return false
  for (let i = 0; i < marker.length; i++) if (bytes[start + i] !== marker[i]) return false
  return true
}
