import { SqlError } from '../../common/errors/index.js'
import { identifier } from '../../common/types/index.js'
import { SYSTEM_SCHEMA, type TableName } from '../../lake/table/index.js'
import { type Caller, type EmbeddedPostgres, TEMPORARY_SCHEMA } from '../embedded/index.js'
import type { QualifiedName } from '../parser/index.js'
import { lookUp } from './look-up.js'

/** `readable` tells that the caller may select some column of it. */
export type Relation = TableName & Readonly<{ oid: string; isShadow: boolean; readable: boolean }>

const RESOLVE = `
  select c.oid, case n.oid when pg_catalog.pg_my_temp_schema() then '${TEMPORARY_SCHEMA}' else nspname end,
    relname, relkind = 'r' and nspname not in ('pg_catalog', 'information_schema', '${SYSTEM_SCHEMA}'),
    pg_catalog.has_any_column_privilege(c.oid, 'select')
  from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = relnamespace
  where c.oid = pg_catalog.to_regclass($1)`

export const quoteParts = (parts: readonly string[]): string => parts.map(identifier).join('.')

/** What PostgreSQL takes a name to mean, for this caller. */
export async function findRelation(
  parts: readonly string[],
  postgres: EmbeddedPostgres,
  caller: Caller,
): Promise<Relation | undefined> {
  const found = await lookUp(RESOLVE, [quoteParts(parts)], postgres, caller, 'listed')
  const [oid, schema = '', name = '', isShadow, readable] = found
  return oid === undefined ? undefined : { oid, schema, name, isShadow: isShadow === 't', readable: readable === 't' }
}

export async function mustFindRelation(
  parts: readonly string[],
  postgres: EmbeddedPostgres,
  caller: Caller,
): Promise<Relation> {
  const relation = await findRelation(parts, postgres, caller)
  if (relation) return relation
  throw new SqlError('undefined_table', `relation "${parts.join('.')}" does not exist`)
}

const IS_OWNER = `select pg_catalog.pg_has_role(relowner, 'usage') from pg_catalog.pg_class where oid = $1`

/** `offset` is that of the statement in what the client sent. */
export async function ownedTable(
  table: QualifiedName,
  offset: number,
  postgres: EmbeddedPostgres,
  caller: Caller,
): Promise<TableName> {
  const { schema, name, oid, isShadow } = await blaming(
    offset + table.position,
    mustFindRelation(table.parts, postgres, caller),
  )
  if (!isShadow) throw new SqlError('wrong_object_type', `"${name}" is not a table of the warehouse`)
  const [isOwner] = await lookUp(IS_OWNER, [oid], postgres, caller)
  if (isOwner !== 't') throw new SqlError('insufficient_privilege', `must be owner of table ${name}`)
  return { schema, name }
}

export function assertReadable({ name, readable }: Relation): void {
  if (!readable) throw new SqlError('insufficient_privilege', `permission denied for table ${name}`)
}

/** Gives a position to an error that has none. */
export async function blaming<Result>(position: number, work: Promise<Result>): Promise<Result> {
  try {
    return await work
  } catch (error) {
    throw error instanceof SqlError ? SqlError.from({ position, ...error.diagnostic }) : error
  }
}
