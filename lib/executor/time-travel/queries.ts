import { SQLSTATE, SqlError } from '../../common/errors/index.js'
import type { ColumnDescription, RowStream } from '../../common/types/index.js'
import type { Storage } from '../../lake/storage/index.js'
import type { Caller, EmbeddedPostgres } from '../../postgres/embedded/index.js'
import { lookUp } from '../../postgres/lookup/index.js'
import type { OpenQuery, PreparedQuery, Queries } from '../query/index.js'
import { Arguments } from './arguments.js'
import { HIDDEN_SCHEMA, HiddenTables } from './hidden-tables.js'
import { findReferences } from './references.js'

const HIDDEN_QUALIFIER = new RegExp(`${HIDDEN_SCHEMA}\\d+\\.`, 'g')
const FIRST_USER_OID = 16_384

const HIDDEN_TYPES = `
  select t.oid, case typelem when 0 then 'pg_catalog.record' else 'pg_catalog._record' end::pg_catalog.regtype::oid
  from pg_catalog.pg_type t join pg_catalog.pg_namespace n on n.oid = typnamespace
  where t.oid = any($1::oid[]) and pg_catalog.starts_with(nspname, '${HIDDEN_SCHEMA}')`

/** An argument is evaluated even if its statement is only explained, and is no part of the plan. */
const untraced = (caller: Caller): Caller => ({ ...caller, trace: undefined })

/** Adds time travel, metadata tables and the iceberg.* functions to what `plain` answers. */
export function withTimeTravel(plain: Queries, postgres: EmbeddedPostgres, storage: Storage): Queries {
  /** The columns as the mirror described them, which `plain` expects to find again. */
  const describedAs = new WeakMap<PreparedQuery, readonly ColumnDescription[]>()
  const queries: Queries = {
    ...plain,

    async prepare(sql, declaredTypes, caller): Promise<PreparedQuery> {
      const found = await findReferences(sql)
      if (found.references.length === 0) return plain.prepare(sql, declaredTypes, caller)
      const values = new Arguments(sql, declaredTypes, undefined, queries, untraced(caller))
      const { edited, caller: extended } = await new HiddenTables(values, postgres, storage, caller).resolve(found)
      try {
        const prepared = await plain.prepare(edited.text, values.parameterTypes, extended)
        const query = { ...prepared, sql, columns: await forClients(prepared.columns, postgres, extended) }
        describedAs.set(query, prepared.columns)
        return query
      } catch (error) {
        throw error instanceof SqlError ? withoutHiddenNames(edited.restore(error)) : error
      }
    },

    async open(query, parameters, caller): Promise<OpenQuery> {
      const found = await findReferences(query.sql)
      if (found.references.length === 0) return plain.open(query, parameters, caller)
      try {
        const values = new Arguments(query.sql, query.parameterTypes, parameters, queries, untraced(caller))
        const { edited, caller: extended } = await new HiddenTables(values, postgres, storage, caller).resolve(found)
        const prepared = { ...query, sql: edited.text, columns: describedAs.get(query) ?? query.columns }
        const open = await plain.open(prepared, parameters, extended)
        return { ...open, rows: (formats) => guarded(open.rows(formats)) }
      } catch (error) {
        throw whileRunning(error)
      }
    },
  }
  return queries
}

/** Drivers look a column's table and type up in later queries, which see nothing hidden. */
async function forClients(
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

async function* guarded(rows: RowStream): RowStream {
  try {
    yield* rows
  } catch (error) {
    throw whileRunning(error)
  }
}

/** A running statement no longer knows where its query stood in the client's text. */
function whileRunning(error: unknown): unknown {
  if (!(error instanceof SqlError) || error.code === SQLSTATE.internal_error) return error
  return withoutHiddenNames(SqlError.from({ ...error.diagnostic, position: undefined }))
}

function withoutHiddenNames({ diagnostic }: SqlError): SqlError {
  const [message = '', detail, hint] = [diagnostic.message, diagnostic.detail, diagnostic.hint].map((text) =>
    text?.replace(HIDDEN_QUALIFIER, ''),
  )
  return SqlError.from({ ...diagnostic, message, detail, hint })
}
