// The errors of rows that break a rule.

import { type Diagnostic, SqlError } from '../../common/errors/index.js'
import type { RowFields } from '../../common/types/index.js'
import { type Parameter, type SqlType, TYPES } from '../../common/types/index.js'
import { fieldsOf } from '../../engine/encoding/index.js'
import { quotesRow, rowText, withRow } from '../../engine/file-writer/index.js'
import type { Change } from '../../planner/plan/index.js'
import { qualified } from '../../postgres/embedded/index.js'
import type { PostgresAccess } from '../query/index.js'

const MAY_READ = `select pg_catalog.has_table_privilege($1, 'select') and not pg_catalog.row_security_active($1)`

/** The first row of a query, in text format. Its parameters are in binary format. */
async function ask(
  sql: string,
  types: readonly SqlType[],
  values: RowFields,
  { postgres, caller }: PostgresAccess,
): Promise<RowFields> {
  const parameters = values.map((bytes): Parameter => ({ format: 'binary', bytes }))
  const evaluation = { sql, parameterTypes: types.map(({ oid }) => oid), parameters, formats: ['text' as const] }
  for await (const batch of postgres.evaluate(evaluation, caller)) return fieldsOf(batch)[0] ?? []
  return []
}

/** The error for a row in binary format. */
export async function faultOf(
  fault: Diagnostic,
  types: readonly SqlType[],
  row: RowFields,
  access: PostgresAccess,
): Promise<SqlError> {
  if (!quotesRow(fault)) return SqlError.from(fault)
  const printed = await ask(`select ${types.map((_, i) => `$${i + 1}`)}`, types, row, access)
  return SqlError.from(withRow(fault, rowText(printed)))
}

/** Does the work of a change. An error quotes its row only to a role that may read all of the table. */
export async function keepingRowsSecret<Result>(
  { table }: Change,
  access: PostgresAccess,
  work: Promise<Result>,
): Promise<Result> {
  try {
    return await work
  } catch (error) {
    if (!(error instanceof SqlError && quotesRow(error.diagnostic) && error.diagnostic.detail)) throw error
    // Through a view, a role can write to a table whose name it may not even look up.
    const [answer] = await ask(MAY_READ, [TYPES.text], [Buffer.from(qualified(table))], access).catch(() => [])
    throw answer && Buffer.from(answer).toString() === 't'
      ? error
      : SqlError.from({ ...error.diagnostic, detail: undefined })
  }
}
