import { isAscii } from 'node:buffer'
import duckdb, { type Vector } from '@duckdb/node-bindings'
import { engineType } from '../duckdb/index.js'
import { checkUtf8, decodeBinary, fillVector } from '../encoding/index.js'
import { SqlError } from '../errors/index.js'
import { typeSql } from '../scan/index.js'
import type { Datum } from '../types/index.js'
import type { FeedColumn, FeedPlan } from './feed-plan.js'
import { type Decoder, decoderOf } from './plain-binary.js'
import { type Spelling, spellingOf, textSpelling } from './plain-text.js'
import { StringVector, VECTOR_ROWS } from './string-vector.js'

const ALL_NULL = new ArrayBuffer(VECTOR_ROWS / 8)

/** One column of a feed, as two vectors: the plain spellings, which DuckDB reads, and the values that are ready. */
export class ColumnReader {
  readonly spelled = new StringVector()
  readonly #spelling: Spelling | undefined
  readonly #decode: Decoder | undefined
  #values: Datum[] = []

  constructor(
    readonly column: FeedColumn,
    private readonly plan: FeedPlan,
  ) {
    const binary = plan.format === 'binary' || plan.format === 'rows'
    this.#spelling = binary ? textSpelling(column) : spellingOf(column, plan.utc)
    if (plan.format === 'binary') this.#decode = decoderOf(column)
    if (plan.format === 'rows') this.#decode = (bytes) => this.#trusted(bytes)
  }

  /** The column's SQL, from that of its two vectors. */
  sql(spelled: string, ready: string): string {
    const { type, layout } = this.column
    const cast = (sql: string): string => `CAST(${sql} AS ${layout ? typeSql(layout) : engineType(type)})`
    if (!this.#spelling) return cast(ready)
    return `coalesce(${type.name === 'bytea' ? `unhex(${spelled}[3:])` : cast(spelled)}, ${cast(ready)})`
  }

  /** Returns false if the value is for PostgreSQL to read. */
  take(row: number, bytes: Buffer, start: number, end: number): boolean {
    if (this.plan.format === 'binary') this.#checkText(bytes, start, end, this.plan.utf8)
    if (this.#spelling?.(bytes, start, end)) {
      this.spelled.set(row, bytes, start, end)
      return true
    }
    const value = this.#decode?.(bytes.subarray(start, end))
    if (value !== undefined) this.#values[row] = value
    return value !== undefined
  }

  /** Takes a value in binary format from PostgreSQL. */
  settle(row: number, bytes: Uint8Array | null): void {
    this.#values[row] = this.#trusted(bytes)
  }

  moveTo(spelled: Vector, ready: Vector, count: number): void {
    this.spelled.moveTo(spelled, count)
    const values = this.#values
    const { type } = this.column
    this.#values = []
    if (values.length > 0 || type.element || type.fields) {
      fillVector(
        ready,
        type,
        Array.from({ length: count }, (_, row) => values[row] ?? null),
      )
    } else {
      duckdb.vector_ensure_validity_writable(ready)
      duckdb.copy_data_to_vector_validity(ready, 0, ALL_NULL, 0, ALL_NULL.byteLength)
    }
  }

  #checkText(bytes: Buffer, start: number, end: number, utf8: boolean): void {
    const { name, element, fields } = this.column.type
    const mayHoldText = this.#spelling || element || fields || name === 'jsonb'
    if (!utf8 && mayHoldText && !isAscii(bytes.subarray(start, end))) {
      throw new SqlError('feature_not_supported', 'COPY in binary format needs the encoding UTF8 for this value')
    }
    if (this.#spelling) checkUtf8(bytes.subarray(start, end))
  }

  #trusted(bytes: Uint8Array | null): Datum {
    const { name, type } = this.column
    const value = decodeBinary(bytes, type)
    if (value === undefined) {
      throw new SqlError('feature_not_supported', `column "${name}" holds only one-dimensional arrays that start at 1`)
    }
    if (value === 'NaN' && type.name === 'numeric') {
      throw new SqlError('numeric_value_out_of_range', `column "${name}" cannot hold NaN or infinity`)
    }
    return value
  }
}
