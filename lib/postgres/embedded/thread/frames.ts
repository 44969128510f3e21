import { Writer } from 'pg-protocol/dist/buffer-writer.js'
import type { Format, Parameter, RowBatch } from '../../../common/types/index.js'

const HEADER_BYTES = 5
const BATCH_BYTES = 256 * 2 ** 10

export const codeOf = (letter: string): number => letter.charCodeAt(0)

const frameLength = (bytes: Buffer, at: number): number => 1 + bytes.readUInt32BE(at + 1)
const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)

/** Cuts PostgreSQL's output into messages. */
export class FrameReader {
  private rest: Buffer[] = []
  private missing = 0

  push(chunk: Uint8Array, handle: (frame: Buffer) => void): void {
    this.rest.push(Buffer.from(chunk))
    this.missing -= chunk.length
    if (this.missing > 0) return
    const bytes = Buffer.concat(this.rest)
    let at = 0
    for (;;) {
      const length = at + HEADER_BYTES <= bytes.length ? frameLength(bytes, at) : HEADER_BYTES
      this.missing = at + length - bytes.length
      if (this.missing > 0) break
      handle(bytes.subarray(at, at + length))
      at += length
    }
    this.rest = [bytes.subarray(at)]
  }
}

/** Gathers DataRows into batches, each in memory of its own so that it can be handed to another thread. */
export class RowBatcher {
  private frames: Buffer[] = []
  private length = 0

  constructor(private readonly onFull: (batch: RowBatch) => void) {}

  add(frame: Buffer): void {
    this.frames.push(frame)
    this.length += frame.length
    const batch = this.length >= BATCH_BYTES && this.take()
    if (batch) this.onFull(batch)
  }

  take(): RowBatch | undefined {
    const { frames, length } = this
    if (frames.length === 0) return undefined
    const bytes = new Uint8Array(length)
    let at = 0
    for (const frame of frames) {
      bytes.set(frame, at)
      at += frame.length
    }
    this.frames = []
    this.length = 0
    return { bytes, rows: frames.length }
  }
}

function addFormats(writer: Writer, formats: readonly Format[]): void {
  writer.addInt16(formats.length)
  for (const format of formats) writer.addInt16(format === 'binary' ? 1 : 0)
}

function addValues(writer: Writer, parameters: readonly Parameter[]): void {
  const formats = parameters.map(({ format }) => format)
  addFormats(writer, formats)
  writer.addInt16(parameters.length)
  for (const { bytes } of parameters) {
    writer.addInt32(bytes ? bytes.length : -1)
    if (bytes) writer.add(asBuffer(bytes))
  }
}

export const textParameter = (text: string): Parameter => ({ format: 'text', bytes: Buffer.from(text) })

/** Binds the unnamed statement to the unnamed portal. The library's Bind cannot give each column its own format. */
export function bind(parameters: readonly Parameter[], formats: readonly Format[]): Buffer {
  const writer = new Writer().addCString('').addCString('')
  addValues(writer, parameters)
  addFormats(writer, formats)
  return writer.flush(codeOf('B'))
}

/** Calls a function with nothing to parse or plan. */
export function functionCall(oid: number, args: readonly string[]): Buffer {
  const writer = new Writer().addInt32(oid)
  addValues(writer, args.map(textParameter))
  return writer.addInt16(0).flush(codeOf('F'))
}

const COPY_SIGNATURE = Buffer.from('PGCOPY\n\xff\r\n\0', 'latin1')

/** The data of a binary COPY. A binary DataRow's body is a row of it, so only each message's type has to change. */
export function copyData(batches: readonly RowBatch[]): Buffer[] {
  const rows = Buffer.concat(batches.map(({ bytes }) => bytes))
  for (let at = 0; at < rows.length; at += frameLength(rows, at)) rows[at] = codeOf('d')
  const header = new Writer().add(COPY_SIGNATURE).addInt32(0).addInt32(0).flush(codeOf('d'))
  return [header, rows, new Writer().flush(codeOf('c'))]
}

/** Reads a ParameterDescription, whose count the library takes to be signed. */
export function parameterTypesOf(frame: Buffer): number[] {
  return Array.from({ length: frame.readUInt16BE(HEADER_BYTES) }, (_, i) =>
    frame.readUInt32BE(HEADER_BYTES + 2 + 4 * i),
  )
}
