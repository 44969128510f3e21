import type { LogicalType, Vector } from '@duckdb/node-bindings'
import { SqlError } from '../../common/errors/index.js'
import { type Datum, TYPES } from '../../common/types/index.js'
import { engineType } from '../dialect/index.js'
import { decodeBinary, fillVector, logicalTypeOf } from '../encoding/index.js'
import { typeSql } from '../scan/index.js'
import type { CopyReaderColumn, CopyReaderPlan } from './copy-reader-plan.js'
import { type BinaryDecoder, decoderOf } from './plain-binary.js'
import { type Spelling, spellingOf } from './plain-text.js'
import { StringVector, ValidityBuilder } from './string-vector.js'

const ALL_NULL = new ValidityBuilder()

/** Builds the vectors of one column of a copy reader. A row that is given no value is null. */
export interface CopyColumnReader {
  vectorTypes(): LogicalType[]
  /** The column's SQL, from the names of its vectors. */
  sql(vectors: readonly string[]): string
  /** Returns false if the value is for PostgreSQL to read. */
  take(row: number, bytes: Buffer, start: number, end: number): boolean
  /** Takes a value in binary format from PostgreSQL. */
  settle(row: number, bytes: Uint8Array | null): void
  moveTo(vectors: readonly Vector[], count: number): void
}

/** Any other column, as two vectors: the plain spellings, which DuckDB reads, and the values that are ready. */
export class ColumnReader implements CopyColumnReader {
  readonly #spelled = new StringVector()
  readonly #spelling: Spelling | undefined
  readonly #decode: BinaryDecoder | undefined
  #values: Datum[] = []

  constructor(
    private readonly column: CopyReaderColumn,
    plan: CopyReaderPlan,
  ) {
    if (plan.format === 'binary') this.#decode = decoderOf(column)
    else if (plan.format === 'rows') this.#decode = (bytes) => decodeTrusted(bytes, column)
    else this.#spelling = spellingOf(column, plan.utc)
  }

  vectorTypes(): LogicalType[] {
    return [TYPES.text, this.column.type].map(logicalTypeOf)
  }

  sql([spelled = '', ready = '']: readonly string[]): string {
    const { type, layout } = this.column
    const cast = (sql: string): string => `CAST(${sql} AS ${layout ? typeSql(layout) : engineType(type)})`
    if (!this.#spelling) return cast(ready)
    return `coalesce(${type.name === 'bytea' ? `unhex(${spelled}[3:])` : cast(spelled)}, ${cast(ready)})`
  }

  take(row: number, bytes: Buffer, start: number, end: number): boolean {
    if (this.#spelling?.(bytes, start, end)) {
      this.#spelled.set(row, bytes, start, end)
      return true
    }
    const value = this.#decode?.(bytes.subarray(start, end))
    if (value !== undefined) this.#values[row] = value
    return value !== undefined
  }

  settle(row: number, bytes: Uint8Array | null): void {
    this.#values[row] = decodeTrusted(bytes, this.column)
  }

  moveTo(vectors: readonly Vector[], count: number): void {
    const [spelled, ready] = vectors as [Vector, Vector]
    this.#spelled.moveTo(spelled, count)
    const values = this.#values
    const { type } = this.column
    this.#values = []
    if (values.length > 0 || type.element || type.fields) {
      fillVector(
        ready,
        type,
        Array.from({ length: count }, (_, row) => values[row] ?? null),
      )
    } else ALL_NULL.moveTo(ready, count)
  }
}

/** Reads a value in binary format that PostgreSQL made. */
export function decodeTrusted(bytes: Uint8Array | null, { name, type, layout }: CopyReaderColumn): Datum {
  const value = decodeBinary(bytes, type)
  if (value === undefined) {
    throw new SqlError('feature_not_supported', `column "${name}" holds only one-dimensional arrays that start at 1`)
  }
  if (value === 'NaN' && layout?.kind === 'numeric') {
    throw new SqlError('numeric_value_out_of_range', `column "${name}" cannot hold NaN or infinity`)
  }
  return value
}
