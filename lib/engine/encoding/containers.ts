// Arrays and composites. Their members' encoders are chosen by the caller.
import duckdb from '@duckdb/node-bindings'
import type { Format, SqlField } from '../../common/types/index.js'
import type { OutputBuffer } from './output.js'
import { dataOf, int64At, isValid, readColumn, type VectorColumn, type VectorEncoder, writeField } from './vector.js'

const QUOTE = 0x22
const BACKSLASH = 0x5c

/** `special` marks the bytes that call for quotes, and `quoteEscape` goes before a quote inside them. */
type ContainerQuoting = Readonly<{ special: Uint8Array; quoteEscape: number; quotesNull: boolean }>

function specialBytes(brackets: string): Uint8Array {
  const special = new Uint8Array(256)
  for (const byte of Buffer.from(`${brackets}"\\, \t\n\r\v\f`)) special[byte] = 1
  return special
}

const IN_ARRAY: ContainerQuoting = { special: specialBytes('{}'), quoteEscape: BACKSLASH, quotesNull: true }
const IN_COMPOSITE: ContainerQuoting = { special: specialBytes('()'), quoteEscape: QUOTE, quotesNull: false }

const LOWER_CASE = 0x20202020
const NULL_WORD = Buffer.from('null').readInt32BE()

/** Writes a member as text, and then quotes it where it lies if it needs that. */
function writeMember(out: OutputBuffer, column: VectorColumn, row: number, quoting: ContainerQuoting): void {
  const start = out.at
  column.write(out, row)
  const end = out.at
  let special =
    end === start || (quoting.quotesNull && end === start + 4 && (out.view.getInt32(start) | LOWER_CASE) === NULL_WORD)
  let escapes = 0
  for (let at = start; at < end; at++) {
    const byte = out.bytes[at] as number
    if (quoting.special[byte]) special = true
    if (byte === QUOTE || byte === BACKSLASH) escapes++
  }
  if (!special) return
  out.claim(escapes + 2)
  const { bytes } = out
  let to = out.at
  bytes[--to] = QUOTE
  for (let from = end - 1; from >= start; from--) {
    const byte = bytes[from] as number
    bytes[--to] = byte
    if (byte === QUOTE) bytes[--to] = quoting.quoteEscape
    else if (byte === BACKSLASH) bytes[--to] = BACKSLASH
  }
  bytes[start] = QUOTE
}

function writeTextArray(out: OutputBuffer, elements: VectorColumn, first: number, end: number): void {
  out.ascii('{')
  for (let row = first; row < end; row++) {
    if (row > first) out.ascii(',')
    if (isValid(elements.validity, row)) writeMember(out, elements, row, IN_ARRAY)
    else out.ascii('NULL')
  }
  out.ascii('}')
}

function writeBinaryArray(
  out: OutputBuffer,
  elements: VectorColumn,
  first: number,
  end: number,
  elementOid: number,
): void {
  let hasNull = 0
  for (let row = first; row < end; row++) if (!isValid(elements.validity, row)) hasNull = 1
  const dimensions = end > first ? 1 : 0
  out.int32(dimensions)
  out.int32(hasNull)
  out.int32(elementOid)
  if (dimensions === 0) return
  out.int32(end - first)
  out.int32(1)
  for (let row = first; row < end; row++) writeField(out, elements, row)
}

/** A list's entry is the offset and the number of its elements, which all lists keep in one child vector. */
export function array(element: VectorEncoder, elementOid: number, format: Format): VectorEncoder {
  const write = format === 'text' ? writeTextArray : writeBinaryArray
  return (vector, count) => {
    const entries = dataOf(vector, count * 16)
    const elements = readColumn(element, duckdb.list_vector_get_child(vector), duckdb.list_vector_get_size(vector))
    return (out, row) => {
      const first = int64At(entries, row * 16)
      write(out, elements, first, first + int64At(entries, row * 16 + 8), elementOid)
    }
  }
}

function writeTextComposite(out: OutputBuffer, columns: readonly VectorColumn[], row: number): void {
  out.ascii('(')
  for (let i = 0; i < columns.length; i++) {
    const column = columns[i] as VectorColumn
    if (i > 0) out.ascii(',')
    if (isValid(column.validity, row)) writeMember(out, column, row, IN_COMPOSITE)
  }
  out.ascii(')')
}

function writeBinaryComposite(
  out: OutputBuffer,
  columns: readonly VectorColumn[],
  row: number,
  fields: readonly SqlField[],
): void {
  out.int32(columns.length)
  for (let i = 0; i < columns.length; i++) {
    out.int32((fields[i] as SqlField).type.oid)
    writeField(out, columns[i] as VectorColumn, row)
  }
}

export function composite(
  encoders: readonly VectorEncoder[],
  fields: readonly SqlField[],
  format: Format,
): VectorEncoder {
  const write = format === 'text' ? writeTextComposite : writeBinaryComposite
  return (vector, count) => {
    const columns = encoders.map((encoder, i) => readColumn(encoder, duckdb.struct_vector_get_child(vector, i), count))
    return (out, row) => write(out, columns, row, fields)
  }
}
