import { Field, makeData, RecordBatch, RecordBatchStreamWriter, Schema, Struct } from 'apache-arrow'
import type { ColumnDescription, Format, RowFields } from '../../common/types/index.js'
import { fieldsOf } from '../../engine/encoding/index.js'
import { backend } from '../wire/index.js'
import { arrowColumn } from './arrow-columns.js'
import type { CopyEncoder } from './encoder.js'

/** A continuation marker and a length: the start of every message, and with a length of 0 the end of a stream. */
const PREFIX_BYTES = 8

/** apache-arrow takes fields of one name for one field, and would write a schema that does not fit the data. */
function withUniqueNames(columns: readonly ColumnDescription[]): ColumnDescription[] {
  const taken = new Set<string>()
  return columns.map((column) => {
    let { name } = column
    for (let n = 1; taken.has(name); n++) name = `${column.name}_${n}`
    taken.add(name)
    return { ...column, name }
  })
}

/** Builds record batches of rows whose values are in these formats. */
type ArrowBatches = Readonly<{ formats: readonly Format[]; build(rows: readonly RowFields[]): RecordBatch }>

export function arrowBatches(descriptions: readonly ColumnDescription[]): ArrowBatches {
  const columns = withUniqueNames(descriptions).map(arrowColumn)
  const fields = columns.map(({ name, type }) => new Field(name, type, true))
  function build(rows: readonly RowFields[]): RecordBatch {
    const children = columns.map((column, i) => column.build(rows.map((row) => row[i] ?? null)))
    const data = makeData({ type: new Struct(fields), length: rows.length, nullCount: 0, children })
    return new RecordBatch(new Schema(fields), data)
  }
  return { formats: columns.map((column) => column.format), build }
}

/** An Arrow IPC stream, with one of its messages in each CopyData. */
export function arrowEncoder(descriptions: readonly ColumnDescription[]): CopyEncoder {
  const { formats, build } = arrowBatches(descriptions)

  /** The library writes whole streams without backpressure, so each batch is written as one and then cut out of it. */
  function streamOf(rows: readonly RowFields[]): Readonly<Record<'schema' | 'batch' | 'end', Uint8Array>> {
    const bytes = RecordBatchStreamWriter.writeAll([build(rows)]).toUint8Array(true)
    const schemaEnd = PREFIX_BYTES + new DataView(bytes.buffer, bytes.byteOffset).getInt32(4, true)
    return {
      schema: bytes.subarray(0, schemaEnd),
      batch: bytes.subarray(schemaEnd, -PREFIX_BYTES),
      end: bytes.subarray(-PREFIX_BYTES),
    }
  }

  const empty = streamOf([])
  return {
    format: 'binary',
    formats,
    start: () => backend.copyData(empty.schema),
    encode: (batch) => backend.copyData(streamOf(fieldsOf(batch)).batch),
    end: () => backend.copyData(empty.end),
  }
}
