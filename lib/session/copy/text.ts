// COPY's text and csv formats. Every supported encoding keeps ASCII bytes for ASCII, so both work on bytes.
import { SqlError } from '../../common/errors/index.js'
import type { ColumnDescription, RowBatch } from '../../common/types/index.js'
import { ByteWriter, backend } from '../wire/index.js'
import { type CopyEncoder, NOTHING } from './encoder.js'
import type { CopyOptions } from './options.js'

/** Writes the value that lies in `bytes` from `start` to `end`. */
type WriteValue = (writer: ByteWriter, bytes: Uint8Array, start: number, end: number) => void

const code = (character: string): number => character.charCodeAt(0)
const NEWLINE = code('\n')
const BACKSLASH = code('\\')
const END_MARKER = Buffer.from('\\.')
/** A DataRow's type, length and count of columns. */
const ROW_HEADER = 7

/** For each byte, the one that follows the escape character in its place, or 0. */
function escapeTable(escapes: Readonly<Record<string, string>>): Uint8Array {
  const table = new Uint8Array(256)
  for (const [character, escaped] of Object.entries(escapes)) table[code(character)] = code(escaped)
  return table
}

function escaping(escapeByte: number, table: Uint8Array): WriteValue {
  return (writer, bytes, start, end) => {
    for (let at = start; at < end; at++) {
      const byte = bytes[at] as number
      const escaped = table[byte]
      if (escaped) writer.byte(escapeByte).byte(escaped)
      else writer.byte(byte)
    }
  }
}

function textValue({ delimiter }: CopyOptions): WriteValue {
  const controls = { '\b': 'b', '\f': 'f', '\n': 'n', '\r': 'r', '\t': 't', '\v': 'v' }
  return escaping(BACKSLASH, escapeTable({ [delimiter]: delimiter, '\\': '\\', ...controls }))
}

function csvValue(options: CopyOptions, forced: boolean, isOnlyColumn: boolean): WriteValue {
  const { delimiter, quote, escape: escapeCharacter } = options
  const special = escapeTable({ [delimiter]: delimiter, [quote]: quote, '\n': '\n', '\r': '\r' })
  const writeEscaped = escaping(
    code(escapeCharacter),
    escapeTable({ [quote]: quote, [escapeCharacter]: escapeCharacter }),
  )
  // Unquoted, these would read as a null, or as the end of the data.
  const reserved = [options.charset.encode(options.null), ...(isOnlyColumn ? [END_MARKER] : [])]

  function needsQuotes(bytes: Uint8Array, start: number, end: number): boolean {
    for (let at = start; at < end; at++) if (special[bytes[at] as number]) return true
    return reserved.some((word) => word.length === end - start && word.compare(bytes, start, end) === 0)
  }

  return (writer, bytes, start, end) => {
    if (forced || needsQuotes(bytes, start, end)) {
      writeEscaped(writer.byte(code(quote)), bytes, start, end)
      writer.byte(code(quote))
    } else {
      for (let at = start; at < end; at++) writer.byte(bytes[at] as number)
    }
  }
}

function valueWriters(options: CopyOptions, names: readonly string[]): WriteValue[] {
  const { format, forceQuote } = options
  const unknown = forceQuote === '*' ? undefined : forceQuote.find((name) => !names.includes(name))
  if (unknown !== undefined) throw new SqlError('undefined_column', `column "${unknown}" does not exist`)
  if (format === 'text') return names.map(() => textValue(options))
  return names.map((name) => csvValue(options, forceQuote === '*' || forceQuote.includes(name), names.length === 1))
}

function lineEncoder(options: CopyOptions, names: readonly string[]): (batch: RowBatch) => Uint8Array {
  const writers = valueWriters(options, names)
  const delimiter = code(options.delimiter)
  const nullText = options.charset.encode(options.null)
  return ({ bytes }) => {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
    const writer = new ByteWriter(bytes.length)
    for (let at = 0; at < bytes.length; ) {
      at += ROW_HEADER
      writer.begin('d')
      for (let column = 0; column < writers.length; column++) {
        if (column > 0) writer.byte(delimiter)
        const length = view.getInt32(at)
        at += 4 + Math.max(length, 0)
        if (length < 0) writer.bytes(nullText)
        else writers[column]?.(writer, bytes, at - length, at)
      }
      writer.byte(NEWLINE).end()
    }
    return writer.finish()
  }
}

export function textEncoder(options: CopyOptions, columns: readonly ColumnDescription[]): CopyEncoder {
  const names = columns.map((column) => column.name)
  function header(): Uint8Array {
    const bytes = backend.dataRows([names.map((name) => options.charset.encode(name))])
    return lineEncoder({ ...options, forceQuote: [] }, names)({ bytes, rows: 1 })
  }
  return {
    format: 'text',
    formats: columns.map(() => 'text'),
    start: () => (options.header ? header() : NOTHING),
    encode: lineEncoder(options, names),
    end: () => NOTHING,
  }
}
