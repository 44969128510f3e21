import type { ColumnDescription, Format, RowBatch, RowStream } from '../../common/types/index.js'
import { fieldsOf } from '../../engine/encoding/index.js'
import type { Caller, EmbeddedPostgres } from '../../postgres/embedded/index.js'

const VALUES_PER_QUERY = 8192

type FormatChange = Readonly<{ columns: readonly ColumnDescription[]; from: readonly Format[]; to: readonly Format[] }>

/**
 * A cursor's rows are made in the formats of its first FETCH. If a later one asks for others, as a driver does that
 * turns to binary after a few runs, PostgreSQL converts the values: in as parameters, and out as rows.
 */
export async function* reformat(
  batch: RowBatch,
  { columns, from, to }: FormatChange,
  postgres: EmbeddedPostgres,
  caller: Caller,
): RowStream {
  if (to.every((format, i) => format === from[i])) {
    yield batch
    return
  }
  const remaining = fieldsOf(batch)
  while (remaining.length > 0) {
    const rows = remaining.splice(0, Math.ceil(VALUES_PER_QUERY / columns.length))
    const tuples = rows.map((row, r) => `(${row.map((_, i) => `$${r * columns.length + i + 1}`).join(', ')})`)
    const evaluation = {
      sql: `values ${tuples.join(', ')}`,
      parameterTypes: rows.flatMap(() => columns.map((column) => column.typeOid)),
      parameters: rows.flatMap((row) => row.map((bytes, i) => ({ format: from[i] ?? 'text', bytes }))),
      formats: to,
    }
    yield* postgres.evaluate(evaluation, caller)
  }
}
