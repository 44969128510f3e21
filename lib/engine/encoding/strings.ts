import duckdb from '@duckdb/node-bindings'
import type { Format } from '../../common/types/index.js'
import { JSONB_VERSION } from './binary-format.js'
import { normalizeJsonb } from './jsonb.js'
import type { OutputBuffer } from './output.js'
import type { OutputSettings } from './settings.js'
import { dataOf, type EncoderChoice, only, Strings, type VectorEncoder } from './vector.js'

const { Type } = duckdb

const HEX_DIGITS = '0123456789abcdef'
const BACKSLASH = 0x5c

export const plainString: VectorEncoder = (vector, count) => {
  const strings = new Strings(vector, count)
  return (out, row) => strings.copyTo(out, row)
}

function writeHex(out: OutputBuffer, byte: number): void {
  out.int16((HEX_DIGITS.charCodeAt(byte >> 4) << 8) | HEX_DIGITS.charCodeAt(byte & 15))
}

function writeEscaped(out: OutputBuffer, byte: number): void {
  const printable = byte >= 0x20 && byte < 0x7f
  if (!printable || byte === BACKSLASH) out.byte(BACKSLASH)
  if (printable) out.byte(byte)
  else out.digits((byte >> 6) * 100 + ((byte >> 3) & 7) * 10 + (byte & 7), 3)
}

export function bytea(format: Format, style: OutputSettings['byteaOutput']): EncoderChoice {
  if (format === 'binary') return only(Type.BLOB, plainString)
  const [prefix, writeByte] = style === 'hex' ? ['\\x', writeHex] : ['', writeEscaped]
  return only(Type.BLOB, (vector, count) => {
    const strings = new Strings(vector, count)
    return (out, row) => {
      out.ascii(prefix)
      for (let i = 0, length = strings.length(row); i < length; i++) writeByte(out, strings.byteAt(row, i))
    }
  })
}

/** DuckDB keeps a UUID as a 128-bit integer with its top bit flipped, so that it sorts as a signed one. */
export function uuid(format: Format): EncoderChoice {
  return only(Type.UUID, (vector, count) => {
    const data = dataOf(vector, count * 16)
    return (out, row) => {
      for (let i = 0; i < 16; i++) {
        const byte = data.getUint8(row * 16 + 15 - i) ^ (i === 0 ? 0x80 : 0)
        if (format === 'binary') out.byte(byte)
        else writeHex(out, byte)
        if (format === 'text' && (i === 3 || i === 5 || i === 7 || i === 9)) out.ascii('-')
      }
    }
  })
}

export function jsonb(format: Format): EncoderChoice {
  return only(Type.VARCHAR, (vector, count) => {
    const strings = new Strings(vector, count)
    return (out, row) => {
      if (format === 'binary') out.byte(JSONB_VERSION)
      out.utf8(normalizeJsonb(strings.text(row)))
    }
  })
}
