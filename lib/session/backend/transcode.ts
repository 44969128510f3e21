// Everything below the session is UTF-8. These convert values for a client that is not.
import { isAscii } from 'node:buffer'
import type { ColumnDescription, Format, Parameter, RowBatch } from '../../common/types/index.js'
import { fieldsOf } from '../../engine/encoding/index.js'
import { ByteWriter, backend, type Charset, UTF8 } from '../wire/index.js'

type Convert = (bytes: Uint8Array) => Uint8Array

/** Types whose binary form is text, at most after a version byte: name, text, json, xml, unknown, char(n), … */
const TEXTUAL = new Set([19, 25, 114, 142, 705, 1042, 1043, 1790, 3802, 4072])
/** Their arrays, record, and its array. */
const CONTAINERS = new Set([1003, 1009, 199, 143, 1014, 1015, 2201, 3807, 4073, 2249, 2287])
/** From here on a type is a table's row, a struct or an array of them. */
const FIRST_GENERATED_OID = 10_000

function convertValue(bytes: Uint8Array, format: Format | undefined, oid: number, convert: Convert): Uint8Array {
  if (isAscii(bytes)) return bytes
  if (format !== 'binary' || TEXTUAL.has(oid)) return convert(bytes)
  if (!CONTAINERS.has(oid) && oid < FIRST_GENERATED_OID) return bytes
  try {
    return convertContainer(bytes, convert)
  } catch (error) {
    // A client's value that is cut short is for PostgreSQL to refuse.
    if (error instanceof RangeError) return bytes
    throw error
  }
}

/** An array's second word is a flag and a record's is a type, which tells them apart. */
function convertContainer(bytes: Uint8Array, convert: Convert): Uint8Array {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  const isArray = view.getUint32(4) <= 1
  let at = isArray ? 12 + 8 * view.getUint32(0) : 4
  const writer = new ByteWriter(bytes.length).bytes(bytes.subarray(0, at))
  while (at < bytes.length) {
    const oid = view.getUint32(isArray ? 8 : at)
    if (!isArray) {
      writer.int32(oid)
      at += 4
    }
    const length = view.getInt32(at)
    at += 4 + Math.max(length, 0)
    if (at > bytes.length) return bytes
    writer.field(length < 0 ? null : convertValue(bytes.subarray(at - length, at), 'binary', oid, convert))
  }
  return writer.finish()
}

export function rowsForClient(
  batch: RowBatch,
  columns: readonly ColumnDescription[],
  formats: readonly Format[],
  charset: Charset,
): RowBatch {
  if (charset.isUtf8) return batch
  const convert: Convert = (bytes) => charset.encode(UTF8.decode(bytes))
  const rows = fieldsOf(batch).map((row) =>
    row.map((bytes, i) => bytes && convertValue(bytes, formats[i], columns[i]?.typeOid ?? 0, convert)),
  )
  return { bytes: backend.dataRows(rows), rows: batch.rows }
}

/** Also checks that text is valid. The bytes are copied, since a socket's chunk should not be held or sent on. */
export function parameterFromClient(
  value: Uint8Array | null,
  format: Format,
  oid: number,
  charset: Charset,
): Parameter {
  if (value === null) return { format, bytes: null }
  const convert: Convert = (bytes) => Buffer.from(charset.decode(bytes))
  if (format === 'text') return { format, bytes: new TextEncoder().encode(charset.decode(value)) }
  return { format, bytes: new Uint8Array(charset.isUtf8 ? value : convertValue(value, format, oid, convert)) }
}
