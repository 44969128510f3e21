import duckdb, { type DataChunk, type LogicalType } from '@duckdb/node-bindings'
import { SqlError, toSqlError } from '../../common/errors/index.js'
import { TYPES } from '../../common/types/index.js'
import { batchOf, fieldsOf, logicalTypeOf } from '../encoding/index.js'
import { BinaryRecords } from './binary-records.js'
import { ColumnReader, type CopyColumnReader } from './column-reader.js'
import { type CopyReaderColumn, type CopyReaderPlan, type CopySource, MARKS } from './copy-reader-plan.js'
import { isNumberColumn, NumberReader } from './number-reader.js'
import { hasPlainLines, PlainLines } from './plain-lines.js'
import { DEFAULT_FIELD, InputBuffer, NULL_FIELD, type RecordReader } from './records.js'
import { VECTOR_ROWS } from './string-vector.js'
import { isTextColumn, TextReader } from './text-reader.js'
import { TextRecords } from './text-records.js'

/** A vector ends early once it has about this much, so that long values cannot fill memory. */
const VECTOR_BYTES = 8 * 2 ** 20
const LARGE_BYTES = 4 * 2 ** 20
const SKIPPED = 0

/** A row with values that PostgreSQL has to read. */
type OddRow = Readonly<{ row: number; marks: string[]; values: (Buffer | null)[] }>

type OpenedInput = Readonly<{ input: InputBuffer; records: RecordReader; plain?: PlainLines }>

function readerOf(column: CopyReaderColumn, plan: CopyReaderPlan): CopyColumnReader {
  if (isTextColumn(column)) return new TextReader(column)
  const isSpelled = plan.format !== 'binary' && plan.format !== 'rows'
  return isSpelled && isNumberColumn(column) ? new NumberReader(column) : new ColumnReader(column, plan)
}

function openText(
  input: InputBuffer,
  plan: Extract<CopyReaderPlan, { format: 'text' | 'csv' }>,
  readers: readonly CopyColumnReader[],
): OpenedInput {
  const records = new TextRecords(input, plan)
  return {
    input,
    records,
    plain: hasPlainLines(plan.dialect) ? new PlainLines(input, records, readers, plan) : undefined,
  }
}

async function openRecords(
  plan: CopyReaderPlan,
  source: CopySource,
  readers: readonly CopyColumnReader[],
): Promise<OpenedInput> {
  const read = (): Uint8Array | undefined => source.read()
  if (plan.format === 'arrow') {
    const { ARROW_DIALECT, arrowAsText } = await import('./arrow-text.js')
    const text = arrowAsText(() => read()?.slice(), plan.columns)
    return openText(
      new InputBuffer(() => text.next().value),
      { ...plan, format: 'text', dialect: ARROW_DIALECT },
      readers,
    )
  }
  const input = new InputBuffer(read)
  return 'dialect' in plan ? openText(input, plan, readers) : { input, records: new BinaryRecords(input, plan) }
}

/** Turns the bytes of COPY FROM into DuckDB's vectors: the line numbers, and then those of each column. */
export class CopyReader {
  readonly #records: RecordReader
  readonly #plain: PlainLines | undefined
  readonly #readers: readonly CopyColumnReader[]
  /** The indexes of each reader's vectors. */
  readonly #places: readonly number[][]
  readonly #input: InputBuffer
  readonly #lines = new Float64Array(VECTOR_ROWS)
  #odd: OddRow[] = []
  #ended = false

  static async open(plan: CopyReaderPlan, source: CopySource): Promise<CopyReader> {
    const readers = plan.columns.map((column) => readerOf(column, plan))
    return new CopyReader(plan, source, readers, await openRecords(plan, source, readers))
  }

  private constructor(
    private readonly plan: CopyReaderPlan,
    private readonly source: CopySource,
    readers: readonly CopyColumnReader[],
    { input, records, plain }: OpenedInput,
  ) {
    this.#input = input
    this.#records = records
    this.#plain = plain
    this.#readers = readers
    let place = 0
    this.#places = this.#readers.map((reader) => reader.vectorTypes().map(() => ++place))
  }

  /** Waits for enough of the input to tell. Several threads mix the order of the rows, so a small input gets one. */
  isLarge(): boolean {
    return this.plan.format !== 'arrow' && this.plan.format !== 'rows' && this.#input.has(LARGE_BYTES)
  }

  vectorTypes(): LogicalType[] {
    return [logicalTypeOf(TYPES.float8), ...this.#readers.flatMap((reader) => reader.vectorTypes())]
  }

  /** The scan's query, given a FROM item that has the vectors as v0, v1 and so on. */
  select(from: string): string {
    const values = this.#readers.map((reader, i) => reader.sql(this.#places[i]?.map((place) => `v${place}`) ?? []))
    const columns = [...values, 'CAST(v0 AS BIGINT)']
    const list = this.plan.outputs.map(({ name, column }) => `${columns[column]} AS ${name}`)
    return `SELECT ${list.join(', ')} FROM ${from} WHERE v0 <> ${SKIPPED}`
  }

  /** Leaves the chunk empty at the end. */
  fill(chunk: DataChunk): void {
    let count = 0
    try {
      for (let bytes = 0; !this.#ended && count < VECTOR_ROWS && bytes < VECTOR_BYTES; ) {
        const length = this.#plain?.take(count)
        this.#ended = !length && !this.#records.next()
        if (this.#ended) break
        this.#lines[count] = this.#records.line
        bytes += length || this.#take(count)
        count++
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
    for (const [i, reader] of this.#readers.entries()) reader.moveTo(this.#places[i]?.map(vector) ?? [], count)
    duckdb.copy_data_to_vector(vector(0), 0, this.#lines.buffer, 0, 8 * count)
  }

  /** Returns the size of the row's values. */
  #take(row: number): number {
    const { bytes, starts, ends } = this.#records
    const readers = this.#readers
    let size = 0
    for (let i = 0; i < readers.length; i++) {
      const start = starts[i] as number
      const end = ends[i] as number
      if (start === NULL_FIELD) continue
      if (start === DEFAULT_FIELD) this.#putAside(row, i, null)
      else {
        size += end - start
        if (!(readers[i] as CopyColumnReader).take(row, bytes, start, end))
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
