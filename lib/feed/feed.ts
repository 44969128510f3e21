import duckdb, { type DataChunk, type LogicalType } from '@duckdb/node-bindings'
import { batchOf, fieldsOf, logicalTypeOf } from '../encoding/index.js'
import { SqlError, toSqlError } from '../errors/index.js'
import { TYPES } from '../types/index.js'
import { ARROW_DIALECT, arrowAsText } from './arrow-text.js'
import { BinaryRecords } from './binary-records.js'
import { ColumnReader } from './column-reader.js'
import { type FeedPlan, type FeedSource, MARKS } from './feed-plan.js'
import { DEFAULT_FIELD, Input, NULL_FIELD, type Records } from './records.js'
import { VECTOR_ROWS } from './string-vector.js'
import { TextRecords } from './text-records.js'

/** A vector ends early once it has about this much, so that long values cannot fill memory. */
const VECTOR_BYTES = 8 * 2 ** 20
const SKIPPED = 0

/** A row with values that PostgreSQL has to read. */
type OddRow = Readonly<{ row: number; marks: string[]; values: (Buffer | null)[] }>

function recordsOf(plan: FeedPlan, source: FeedSource): Records {
  const read = (): Uint8Array | undefined => source.read()
  if ('dialect' in plan) return new TextRecords(new Input(read), plan)
  if (plan.format !== 'arrow') return new BinaryRecords(new Input(read), plan.columns.length, plan.format)
  const text = arrowAsText(read, plan.columns)
  return new TextRecords(new Input(() => text.next().value), { ...plan, format: 'text', dialect: ARROW_DIALECT })
}

/** Turns the bytes of COPY FROM into DuckDB's vectors: two for each column, and then the line numbers. */
export class Feed {
  readonly #records: Records
  readonly #readers: readonly ColumnReader[]
  readonly #lines = new Float64Array(VECTOR_ROWS)
  #odd: OddRow[] = []
  #ended = false

  constructor(
    private readonly plan: FeedPlan,
    private readonly source: FeedSource,
  ) {
    this.#records = recordsOf(plan, source)
    this.#readers = plan.columns.map((column) => new ColumnReader(column, plan))
  }

  vectorTypes(): LogicalType[] {
    return [...this.plan.columns.flatMap(({ type }) => [TYPES.text, type]), TYPES.float8].map(logicalTypeOf)
  }

  /** The scan's query, given a FROM item that has the vectors. */
  select(from: string): string {
    const columns = [...this.#readers.map((reader, i) => reader.sql(`s${i}`, `r${i}`)), 'CAST(line AS BIGINT)']
    const names = [...this.#readers.flatMap((_, i) => [`s${i}`, `r${i}`]), 'line']
    const list = this.plan.outputs.map(({ name, column }) => `${columns[column]} AS ${name}`)
    return `SELECT ${list.join(', ')} FROM ${from} AS feed(${names}) WHERE line <> ${SKIPPED}`
  }

  /** Leaves the chunk empty at the end. */
  fill(chunk: DataChunk): void {
    let count = 0
    try {
      for (let bytes = 0; !this.#ended && count < VECTOR_ROWS && bytes < VECTOR_BYTES; ) {
        if (this.#records.next()) bytes += this.#take(count++)
        else this.#ended = true
      }
    } catch (error) {
      // An earlier line may have an error of its own.
      this.#settleOddRows()
      throw this.#located(error, this.#records.line)
    }
    this.#settleOddRows()
    const vector = (index: number): duckdb.Vector => duckdb.data_chunk_get_vector(chunk, index)
    duckdb.data_chunk_set_size(chunk, count)
    if (count === 0) return
    for (const [i, reader] of this.#readers.entries()) reader.moveTo(vector(2 * i), vector(2 * i + 1), count)
    duckdb.copy_data_to_vector(vector(2 * this.#readers.length), 0, this.#lines.buffer, 0, 8 * count)
  }

  /** Returns the size of the row's values. */
  #take(row: number): number {
    const { bytes, starts, ends, line } = this.#records
    const readers = this.#readers
    let size = 0
    this.#lines[row] = line
    for (let i = 0; i < readers.length; i++) {
      const start = starts[i] as number
      const end = ends[i] as number
      if (start === NULL_FIELD) continue
      if (start === DEFAULT_FIELD) this.#putAside(row, i, null)
      else {
        size += end - start
        if (!(readers[i] as ColumnReader).take(row, bytes, start, end))
          this.#putAside(row, i, Buffer.from(bytes.subarray(start, end)))
      }
    }
    return size
  }

  #putAside(row: number, column: number, value: Buffer | null): void {
    if (this.#odd.at(-1)?.row !== row) {
      this.#odd.push({ row, marks: this.#readers.map(() => MARKS.plain), values: this.#readers.map(() => null) })
    }
    const { marks, values } = this.#odd.at(-1) as OddRow
    marks[column] = value ? MARKS.value : MARKS.default
    values[column] = value
  }

  #settleOddRows(): void {
    const odd = this.#odd
    if (odd.length === 0) return
    this.#odd = []
    const asked = odd.map(({ row, marks, values }) => [
      Buffer.from(`${this.#lines[row]}`),
      Buffer.from(marks.join('')),
      ...values,
    ])
    const answers = this.source.convert(batchOf(asked)).flatMap(fieldsOf)
    if (answers.length !== odd.length) throw new Error(`PostgreSQL gave ${answers.length} rows for ${odd.length}`)
    for (const [n, { row, marks }] of odd.entries()) {
      const [rejected, ...values] = answers[n] ?? []
      try {
        if (rejected) this.#lines[row] = SKIPPED
        else
          for (const [i, mark] of marks.entries())
            if (mark !== MARKS.plain) this.#readers[i]?.settle(row, values[i] ?? null)
      } catch (error) {
        throw this.#located(error, this.#lines[row] as number)
      }
    }
  }

  #located(thrown: unknown, line: number): SqlError {
    const error = toSqlError(thrown)
    if (this.plan.format === 'rows' || line === 0) return error
    return SqlError.from({ where: `COPY ${this.plan.table}, line ${line}`, ...error.diagnostic })
  }
}
