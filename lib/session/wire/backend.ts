// What a server sends, under the names of the protocol's manual.
import type { Diagnostic } from '../../common/errors/index.js'
import type { ColumnDescription, Format } from '../../common/types/index.js'
import { ByteWriter } from './byte-writer.js'
import type { Charset } from './charset.js'

function message(code: string, writeBody?: (writer: ByteWriter) => void): Buffer {
  const writer = new ByteWriter().begin(code)
  writeBody?.(writer)
  return writer.end().finish()
}

const formatCode = (format: Format | undefined): number => (format === 'binary' ? 1 : 0)
const ready = (status: string): Buffer => message('Z', (writer) => writer.byte(status.charCodeAt(0)))

export const authenticationOk = message('R', (writer) => writer.int32(0))
export const parseComplete = message('1')
export const bindComplete = message('2')
export const closeComplete = message('3')
export const noData = message('n')
export const portalSuspended = message('s')
export const emptyQueryResponse = message('I')
export const copyDone = message('c')
export const readyForQuery = { idle: ready('I'), block: ready('T'), failed: ready('E') } as const

export function authenticationSasl(mechanisms: readonly string[]): Buffer {
  return authentication(10, `${mechanisms.join('\0')}\0\0`)
}

export const authenticationSaslContinue = (data: string): Buffer => authentication(11, data)
export const authenticationSaslFinal = (data: string): Buffer => authentication(12, data)

function authentication(step: number, data: string): Buffer {
  return message('R', (writer) => writer.int32(step).bytes(Buffer.from(data)))
}

export function negotiateProtocolVersion(version: number, unknownOptions: readonly string[]): Buffer {
  return message('v', (writer) => {
    writer.int32(version).int32(unknownOptions.length)
    for (const name of unknownOptions) writer.cstring(Buffer.from(name))
  })
}

export function backendKeyData(pid: number, secret: Uint8Array): Buffer {
  return message('K', (writer) => writer.int32(pid).bytes(secret))
}

export function parameterStatus(name: string, value: string, charset: Charset): Buffer {
  return message('S', (writer) => writer.cstring(Buffer.from(name)).cstring(charset.encode(value, '?')))
}

export function parameterDescription(typeOids: readonly number[]): Buffer {
  return message('t', (writer) => {
    writer.int16(typeOids.length)
    for (const oid of typeOids) writer.int32(oid)
  })
}

type EncodedDescription = Readonly<{ formats: readonly Format[]; charset: Charset; bytes: Buffer }>

/** Drivers have a prepared statement described each time that they run it. */
const lastDescribed = new WeakMap<readonly ColumnDescription[], EncodedDescription>()

/** A column without a format is described as text. */
export function rowDescription(
  columns: readonly ColumnDescription[],
  formats: readonly Format[],
  charset: Charset,
): Buffer {
  const last = lastDescribed.get(columns)
  if (last?.charset === charset && columns.every((_, i) => last.formats[i] === formats[i])) return last.bytes
  const bytes = message('T', (writer) => {
    writer.int16(columns.length)
    columns.forEach((column, i) => {
      writer.cstring(charset.encode(column.name)).int32(column.tableOid).int16(column.columnNumber)
      writer.int32(column.typeOid).int16(column.typeSize).int32(column.typmod).int16(formatCode(formats[i]))
    })
  })
  lastDescribed.set(columns, { formats, charset, bytes })
  return bytes
}

export function dataRows(rows: readonly (readonly (Uint8Array | null)[])[]): Buffer {
  const writer = new ByteWriter()
  for (const row of rows) {
    writer.begin('D').int16(row.length)
    for (const value of row) writer.field(value)
    writer.end()
  }
  return writer.finish()
}

let lastCompleted = { tag: '', bytes: message('C', (writer) => writer.byte(0)) }

export function commandComplete(tag: string): Buffer {
  if (tag !== lastCompleted.tag)
    lastCompleted = { tag, bytes: message('C', (writer) => writer.cstring(Buffer.from(tag))) }
  return lastCompleted.bytes
}

export const copyInResponse = (format: Format, columnCount: number): Buffer => copyResponse('G', format, columnCount)
export const copyOutResponse = (format: Format, columnCount: number): Buffer => copyResponse('H', format, columnCount)

function copyResponse(type: string, format: Format, columnCount: number): Buffer {
  return message(type, (writer) => {
    writer.byte(formatCode(format)).int16(columnCount)
    for (let i = 0; i < columnCount; i++) writer.int16(formatCode(format))
  })
}

export function copyData(bytes: Uint8Array): Buffer {
  return message('d', (writer) => writer.bytes(bytes))
}

export function errorResponse(error: Diagnostic, charset: Charset): Buffer {
  return report('E', error.severity ?? 'ERROR', error, charset)
}

export function noticeResponse(notice: Diagnostic, charset: Charset): Buffer {
  return report('N', notice.severity ?? 'NOTICE', notice, charset)
}

function report(type: string, severity: string, diagnostic: Diagnostic, charset: Charset): Buffer {
  const { code, message: text, detail, hint, position, where, schema, table, column, constraint, routine } = diagnostic
  const origin = { s: schema, t: table, c: column, n: constraint, R: routine }
  const fields = { S: severity, V: severity, C: code, M: text, D: detail, H: hint, P: position, W: where, ...origin }
  return message(type, (writer) => {
    for (const [field, value] of Object.entries(fields)) {
      // A NUL quoted from a damaged file would end the field early.
      if (value !== undefined) writer.cstring(charset.encode(`${field}${value}`.replaceAll('\0', '?'), '?'))
    }
    writer.byte(0)
  })
}
