import { type Diagnostic, SqlError } from '../../common/errors/index.js'
import { escapedLiteral, type RowBatch, type RowStream, TYPES } from '../../common/types/index.js'
import { type CopyReaderPlan, MARKS, shown } from '../../engine/copy-reader/index.js'
import { batchOf, fieldsOf } from '../../engine/encoding/index.js'
import { type AnalysedStatement, evaluate } from '../query/index.js'

/** `declared` is the type with its modifier, and `default` an expression, both in PostgreSQL's SQL. */
export type CopyColumn = Readonly<{ name: string; typmod: number; declared: string; default?: string }>

/** Told of each row that is skipped, and of the column and the quoted value to blame. It may throw. */
export type Rejections = (line: string, column: string, value: string, error: Diagnostic) => void

type CopyRow = (Uint8Array | null)[]

const textOf = (bytes: Uint8Array | null | undefined): string => Buffer.from(bytes ?? []).toString()

/** Has PostgreSQL read the values of a COPY that the copy reader does not read itself. */
export class OddValues {
  readonly #binary: boolean
  readonly #columns: readonly CopyColumn[]
  readonly #rejections: Rejections | undefined

  constructor(
    private readonly plan: CopyReaderPlan,
    input: Readonly<{ columns: readonly CopyColumn[]; rejections?: Rejections }>,
    private readonly execution: AnalysedStatement,
  ) {
    this.#binary = plan.format === 'binary'
    this.#columns = input.columns
    this.#rejections = input.rejections
  }

  /** See `CopySource.convert`. */
  async convert(batch: RowBatch): Promise<RowBatch[]> {
    async function* rows(): RowStream {
      yield batch
    }
    // Loading a binary value is what checks it.
    const values = this.#columns.map(({ declared }, i) => ({
      name: `a${i}`,
      type: this.#binary ? { ...TYPES.text, sql: declared } : TYPES.text,
    }))
    const columns = [...['line', 'marks'].map((name) => ({ name, type: TYPES.text })), ...values]
    const answers: CopyRow[] = []
    try {
      for await (const answer of evaluate(
        this.execution,
        this.#sql(),
        ['binary'],
        [{ kind: 'temporary', name: 'odd', columns, rows: rows() }],
      )) {
        answers.push(...fieldsOf(answer))
      }
    } catch (error) {
      throw error instanceof SqlError ? this.#located(error, fieldsOf(batch)) : error
    }
    if (answers.some(([failure]) => failure)) {
      for (const [i, row] of fieldsOf(batch).entries()) if (answers[i]?.[0]) this.#reject(row, textOf(answers[i]?.[0]))
    }
    return [batchOf(answers)]
  }

  #sql(): string {
    const columns = this.#columns
    if (this.#binary) return `select ${['null::pg_catalog.text', ...columns.map((_, i) => `a${i}`)]} from pg_temp.odd`
    const failures = columns.map(({ declared }, i) => {
      const error = `pg_catalog.pg_input_error_info(a${i}, ${escapedLiteral(declared)})`
      return `when not pg_catalog.pg_input_is_valid(a${i}, ${escapedLiteral(declared)})
        then pg_catalog.json_build_array(${i}, ${error})::pg_catalog.text`
    })
    const values = columns.map(
      (column, i) => `case when failure is not null then null
        when pg_catalog.substr(marks, ${i + 1}, 1) = '${MARKS.default}' then (${column.default ?? 'null'})::${column.declared}
        else a${i}::${column.declared} end`,
    )
    return `select failure, ${values} from (select *, case ${failures.join(' ')} end as failure from pg_temp.odd offset 0) checked`
  }

  #reject([line, , ...values]: CopyRow, failure: string): void {
    const [index, { sql_error_code: code, message, detail, hint }] = JSON.parse(failure)
    const [column, value] = [this.#columns[index]?.name ?? '', shown(values[index] ?? Buffer.alloc(0))]
    const where = `COPY ${this.plan.table}, line ${textOf(line)}, column ${column}: ${value}`
    const error = { code, message, detail: detail ?? undefined, hint: hint ?? undefined, where }
    if (!this.#rejections) throw SqlError.from(error)
    this.#rejections(textOf(line), column, value, error)
  }

  /** PostgreSQL says where it was in our table of odd rows. */
  #located({ diagnostic }: SqlError, rows: readonly CopyRow[]): SqlError {
    const [, row, column] = /COPY odd, line (\d+), column a(\d+)/.exec(diagnostic.where ?? '') ?? []
    const where =
      row &&
      `COPY ${this.plan.table}, line ${textOf(rows[Number(row) - 1]?.[0])}, column ${this.#columns[Number(column)]?.name}`
    return SqlError.from({ ...diagnostic, where, position: undefined })
  }
}
