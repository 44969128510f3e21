// Time travel, metadata tables and the iceberg.* functions: a step before analysis, and how to hide it from the client.
import { SQLSTATE, SqlError } from '../../common/errors/index.js'
import type { ColumnDescription, Parameter, RowStream } from '../../common/types/index.js'
import type { Storage } from '../../lake/storage/index.js'
import type { Caller, EmbeddedPostgres } from '../../postgres/embedded/index.js'
import { lookUp } from '../../postgres/lookup/index.js'
import type { RowSource, TrackedCaller } from '../query/index.js'
import { Arguments, type ExpressionRunner } from './arguments.js'
import type { EditedText } from './edits.js'
import { HIDDEN_SCHEMA, HiddenTables } from './hidden-tables.js'
import { findReferences } from './references.js'

const HIDDEN_QUALIFIER = new RegExp(`${HIDDEN_SCHEMA}\\d+\\.`, 'g')
const FIRST_USER_OID = 16_384

const HIDDEN_TYPES = `
  select t.oid, case typelem when 0 then 'pg_catalog.record' else 'pg_catalog._record' end::pg_catalog.regtype::oid
  from pg_catalog.pg_type t join pg_catalog.pg_namespace n on n.oid = typnamespace
  where t.oid = any($1::oid[]) and pg_catalog.starts_with(nspname, '${HIDDEN_SCHEMA}')`

type QueryText = Readonly<{ sql: string; parameterTypes: readonly number[] }>

/** A text that PostgreSQL can read, and a caller whose catalog has the tables that it names. */
type ResolvedQuery = QueryText &
  Readonly<{
    caller: TrackedCaller
    /** Undefined if the text is the client's own. */
    edits: EditedText | undefined
  }>

type TimeTravelSources = ExpressionRunner & Readonly<{ postgres: EmbeddedPostgres; storage: Storage }>

/** `parameters` is undefined while the statement is only prepared. */
export async function resolveTimeTravel(
  { sql, parameterTypes }: QueryText,
  parameters: readonly Parameter[] | undefined,
  caller: TrackedCaller,
  sources: TimeTravelSources,
): Promise<ResolvedQuery> {
  const finding = findReferences(sql)
  const found = finding && (await finding)
  if (!found?.references.length) return { sql, parameterTypes, caller, edits: undefined }
  // An argument is evaluated even if its statement is only explained, and is no part of the plan.
  const values = new Arguments(sql, parameterTypes, parameters, sources, { ...caller, trace: undefined })
  try {
    const { edits, catalog } = await new HiddenTables(values, sources.postgres, sources.storage, caller).resolve(found)
    return { sql: edits.text, parameterTypes: values.parameterTypes, caller: { ...caller, catalog }, edits }
  } catch (error) {
    throw parameters ? withoutPosition(error) : error
  }
}

/** Drivers look a column's table and type up in later queries, which see nothing hidden. */
export async function columnsForClient(
  columns: readonly ColumnDescription[],
  postgres: EmbeddedPostgres,
  caller: Caller,
): Promise<ColumnDescription[]> {
  const oids = columns.map(({ typeOid }) => typeOid).filter((oid) => oid >= FIRST_USER_OID)
  const pairs = oids.length > 0 ? (await lookUp(HIDDEN_TYPES, [`{${oids}}`], postgres, caller)).map(Number) : []
  return columns.map((column) => {
    const at = column.typeOid >= FIRST_USER_OID ? pairs.indexOf(column.typeOid) : -1
    return { ...column, tableOid: 0, columnNumber: 0, typeOid: (at >= 0 && pairs[at + 1]) || column.typeOid }
  })
}

/** An error about the resolved text, as one about the client's. */
export function preparationError(error: unknown, { edits }: ResolvedQuery): unknown {
  return edits && error instanceof SqlError ? withoutHiddenNames(edits.restore(error)) : error
}

/** The same for a running statement, which no longer knows where its query stood in the client's text. */
export function runError(error: unknown, { edits }: ResolvedQuery): unknown {
  return edits ? withoutPosition(error) : error
}

export function withRunErrors(rows: RowSource, { edits }: ResolvedQuery): RowSource {
  if (!edits) return rows
  return async function* (formats): RowStream {
    try {
      yield* rows(formats)
    } catch (error) {
      throw withoutPosition(error)
    }
  }
}

function withoutPosition(error: unknown): unknown {
  if (!(error instanceof SqlError) || error.code === SQLSTATE.internal_error) return error
  return withoutHiddenNames(SqlError.from({ ...error.diagnostic, position: undefined }))
}

function withoutHiddenNames({ diagnostic }: SqlError): SqlError {
  const [message = '', detail, hint] = [diagnostic.message, diagnostic.detail, diagnostic.hint].map((text) =>
    text?.replace(HIDDEN_QUALIFIER, ''),
  )
  return SqlError.from({ ...diagnostic, message, detail, hint })
}
