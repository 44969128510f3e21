import duckdb, { type LogicalType, type Vector } from '@duckdb/node-bindings'
import type { Format, RowBatch, SqlType } from '../../common/types/index.js'
import { DATA_ROW } from './binary-format.js'
import { encoderFor } from './encoders.js'
import { OutputBuffer } from './output.js'
import type { OutputSettings } from './settings.js'
import { readColumn, type VectorColumn, type VectorEncoder, writeField } from './vector.js'

/** A batch ends with the row that takes it past this size. */
const BATCH_BYTES = 1 << 20

type EncodedColumn = Readonly<{ engineType: LogicalType; type: SqlType; format: Format }>

/** Turns DuckDB's vectors into DataRow messages. */
export class RowEncoder {
  readonly #encoders: readonly VectorEncoder[]
  readonly #out = new OutputBuffer(4096)

  constructor(columns: readonly EncodedColumn[], settings: OutputSettings) {
    this.#encoders = columns.map(({ engineType, type, format }) => encoderFor(engineType, type, format, settings))
  }

  /** Encodes the chunk's columns from `firstColumn` on. Each batch has a buffer of its own. */
  encode(chunk: duckdb.DataChunk, firstColumn = 0): RowBatch[] {
    const count = duckdb.data_chunk_get_size(chunk)
    const vectorAt = (i: number): Vector => duckdb.data_chunk_get_vector(chunk, firstColumn + i)
    // Once it is optimised, `map` gives another kind of array, and V8 then compiles the loop below more warily.
    const columns = Array.from(this.#encoders, (encoder, i) => readColumn(encoder, vectorAt(i), count))
    const out = this.#out
    const batches: RowBatch[] = []
    out.at = 0
    for (let row = 0; row < count; ) {
      const first = row
      while (row < count && out.at < BATCH_BYTES) writeRow(out, columns, row++)
      batches.push({ bytes: out.take(), rows: row - first })
    }
    return batches
  }
}

function writeRow(out: OutputBuffer, columns: readonly VectorColumn[], row: number): void {
  const start = out.claim(DATA_ROW.headerBytes)
  for (let i = 0; i < columns.length; i++) writeField(out, columns[i] as VectorColumn, row)
  out.view.setUint8(start, DATA_ROW.tag)
  out.view.setInt32(start + 1, out.at - start - 1)
  out.view.setInt16(start + 5, columns.length)
}
