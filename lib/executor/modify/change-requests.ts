// Changes that Lakewire needs without a client having spelt them out. PostgreSQL is still the judge of their privileges,
// policies, defaults, casts and constraints. It takes only text, and this is the one place where that is written.

import { identifier, type Parameter } from '../../common/types/index.js'
import type { TableName } from '../../lake/table/index.js'
import type { EmbeddedPostgres } from '../../postgres/embedded/index.js'
import { quoteParts, refuseUnderRowSecurity } from '../../postgres/lookup/index.js'
import { relocate, unexpectedParameter } from '../../postgres/parser/index.js'
import {
  type ChangeExecution,
  changeOf,
  type OpenQuery,
  type PreparedQuery,
  type TrackedCaller,
  writeOf,
} from '../query/index.js'

/** A table by its schema and name, or by the name that a user wrote, which PostgreSQL resolves. */
export type RequestedTable = TableName | Readonly<{ parts: readonly string[] }>

/** A user's query, with the types and the values of its parameters. */
type SourceQuery = Readonly<{ sql: string; parameterTypes: readonly number[]; parameters: readonly Parameter[] }>

/** A `condition` is a user's SQL. Without one, every row matches. */
export type ChangeRequest =
  /** The checked insertion of these columns. Its plan has one scan, for which the loaded rows are to stand in. */
  | Readonly<{ kind: 'load'; table: RequestedTable; columns: readonly string[]; condition?: string }>
  /** The insertion of a query's rows. `textCasts` has, for each column, the type that it must reach through text. */
  | Readonly<{ kind: 'insert-query'; table: TableName; query: SourceQuery; textCasts: readonly (string | undefined)[] }>
  /** The right to delete the rows that match, and the scan that finds them. */
  | Readonly<{ kind: 'delete'; table: RequestedTable; condition?: string }>
  /** The update that gives these columns their defaults in every row. */
  | Readonly<{ kind: 'set-defaults'; table: TableName; columns: readonly string[] }>

/** The executor's steps from text to an analysed statement whose privileges have been checked. */
export type ChangeAnalyser = Readonly<{
  postgres: EmbeddedPostgres
  prepare(sql: string, parameterTypes: readonly number[], caller: TrackedCaller): Promise<PreparedQuery>
  open(query: PreparedQuery, parameters: readonly Parameter[], caller: TrackedCaller): Promise<OpenQuery>
}>

type RequestOf<Kind> = Extract<ChangeRequest, { kind: Kind }>

export const quoteTable = (table: RequestedTable): string =>
  quoteParts('parts' in table ? table.parts : [table.schema, table.name])

/** Fails as PostgreSQL does unless the caller may make the change. Nothing is run. */
export async function analyseChange(
  request: ChangeRequest,
  analyser: ChangeAnalyser,
  caller: TrackedCaller,
): Promise<ChangeExecution> {
  const table = quoteTable(request.table)
  try {
    switch (request.kind) {
      case 'load':
        return await analyseLoad(request, analyser, caller)
      case 'insert-query':
        return await analyseText(insertionOf(request), analyser, caller, request.query)
      case 'delete':
        return await analyseText(`delete from ${table} where ${request.condition ?? 'true'}\n`, analyser, caller)
      case 'set-defaults': {
        const assignments = request.columns.map((name) => `${identifier(name)} = default`)
        return await analyseText(`update ${table} set ${assignments}`, analyser, caller)
      }
    }
  } catch (error) {
    // A position would be in our text, not the user's.
    throw relocate(error, { text: '' })
  }
}

async function analyseText(
  sql: string,
  analyser: ChangeAnalyser,
  caller: TrackedCaller,
  { parameterTypes, parameters }: Omit<SourceQuery, 'sql'> = { parameterTypes: [], parameters: [] },
): Promise<ChangeExecution> {
  const query = await analyser.prepare(sql, parameterTypes, caller)
  if (query.parameterTypes.length > parameterTypes.length) throw unexpectedParameter(sql)
  return changeOf(writeOf(await analyser.open(query, parameters, caller)))
}

/** The plan scans the table but never reads it, so the privileges are those of an INSERT that has no scan. */
async function analyseLoad(
  request: RequestOf<'load'>,
  analyser: ChangeAnalyser,
  caller: TrackedCaller,
): Promise<ChangeExecution> {
  const { postgres } = analyser
  const { columns, condition = 'true' } = request
  const [table, list] = [quoteTable(request.table), columns.map(identifier).join(', ')]
  const insert = `insert into ${table} (${list})`
  const permitted = await analyseText(`${insert} values (${columns.map(() => 'null')})`, analyser, caller)
  await refuseUnderRowSecurity('COPY FROM', table, postgres, caller, 'Use INSERT statements instead.')
  const analysis = await postgres.analyse(`${insert} select ${list} from ${table} where ${condition}`, [], caller)
  return changeOf({ ...permitted, analysis })
}

function insertionOf({ table, query, textCasts }: RequestOf<'insert-query'>): string {
  const names = textCasts.map((_, i) => `c${i}`)
  const values = textCasts.map((type, i) => (type ? `${names[i]}::pg_catalog.text::${type}` : names[i]))
  // Within a subquery, an untyped literal becomes text, as it does when CREATE TABLE AS chooses its columns.
  const from = `from (${query.sql}\n) as source${names.length > 0 ? `(${names})` : ''}`
  return `insert into ${quoteTable(table)} select ${textCasts.some(Boolean) ? values : '*'} ${from}`
}
