import { isAscii } from 'node:buffer'
import { SqlError } from '../../common/errors/index.js'
import { checkUtf8 } from '../encoding/index.js'
import type { CopyReaderColumn, CopyReaderPlan } from './copy-reader-plan.js'
import { badFormat, type InputBuffer, NULL_FIELD, type RecordReader } from './records.js'
import { isTextColumn } from './text-reader.js'

const SIGNATURE = Buffer.from('PGCOPY\n\xff\r\n\0', 'latin1')
const WITH_OIDS = 1 << 16
/** A DataRow's type and length. The rest of it is the same as a row of COPY. */
const MESSAGE_HEADER_BYTES = 5

/** COPY's binary format, or DataRow messages. */
export class BinaryRecords implements RecordReader {
  readonly starts: Int32Array
  readonly ends: Int32Array
  line = 0

  constructor(
    private readonly input: InputBuffer,
    private readonly plan: CopyReaderPlan,
  ) {
    this.starts = new Int32Array(plan.columns.length)
    this.ends = new Int32Array(plan.columns.length)
  }

  get bytes(): Buffer {
    return this.input.bytes
  }

  next(): boolean {
    const { input, starts, ends, plan } = this
    if (this.line === 0 && plan.format === 'binary') this.#readHeader()
    this.line++
    let length = (plan.format === 'rows' ? MESSAGE_HEADER_BYTES : 0) + 2
    if (!input.has(length)) return false
    const count = input.bytes.readInt16BE(input.at + length - 2)
    if (count === -1) {
      if (input.has(length + 1)) throw badFormat('received copy data after EOF marker')
      return false
    }
    if (count !== starts.length) throw badFormat(`row field count is ${count}, expected ${starts.length}`)
    // Places are counted from the start of the row, which moves when more input arrives.
    for (let i = 0; i < count; i++) {
      this.#need(length + 4)
      const size = input.bytes.readInt32BE(input.at + length)
      if (size < -1) throw badFormat('invalid field size')
      starts[i] = size < 0 ? NULL_FIELD : length + 4
      length += 4 + Math.max(size, 0)
      ends[i] = length
    }
    this.#need(length)
    for (let i = 0; i < count; i++) {
      if (starts[i] !== NULL_FIELD) starts[i] = (starts[i] as number) + input.at
      ends[i] = (ends[i] as number) + input.at
    }
    input.at += length
    if (plan.format === 'binary') this.#checkTexts(plan.utf8)
    return true
  }

  #checkTexts(utf8: boolean): void {
    const { starts, ends, plan } = this
    for (let i = 0; i < starts.length; i++) {
      const column = plan.columns[i] as CopyReaderColumn
      const { name, element, fields } = column.type
      if (starts[i] === NULL_FIELD || !(isTextColumn(column) || element || fields || name === 'jsonb')) continue
      const value = this.bytes.subarray(starts[i], ends[i])
      if (!utf8 && !isAscii(value)) {
        throw new SqlError('feature_not_supported', 'COPY in binary format needs the encoding UTF8 for this value')
      }
      if (isTextColumn(column)) checkUtf8(value)
    }
  }

  #need(length: number): void {
    if (!this.input.has(length)) throw badFormat('unexpected EOF in COPY data')
  }

  #readHeader(): void {
    const take = (length: number, complaint: string): Buffer => {
      const { input } = this
      if (length < 0 || !input.has(length)) throw badFormat(complaint)
      input.at += length
      return input.bytes.subarray(input.at - length, input.at)
    }
    const unknown = 'COPY file signature not recognized'
    if (!take(SIGNATURE.length, unknown).equals(SIGNATURE)) throw badFormat(unknown)
    const flags = take(4, 'invalid COPY file header (missing flags)').readUInt32BE()
    if (flags & WITH_OIDS) throw badFormat('invalid COPY file header (WITH OIDS)')
    if (flags >>> 16 !== 0) throw badFormat('unrecognized critical flags in COPY file header')
    take(take(4, 'invalid COPY file header (missing length)').readInt32BE(), 'invalid COPY file header (wrong length)')
  }
}
