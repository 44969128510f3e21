import { SqlError } from '../../common/errors/index.js'
import { identifier } from '../../common/types/index.js'
import type { TableName } from '../../lake/table/index.js'
import { type Caller, type Mirror, TEMPORARY_SCHEMA } from '../embedded/index.js'
import type { QualifiedName } from '../parser/index.js'
import { lookUp } from './look-up.js'

/** `readable` tells that the caller may select some column of it. */
export type Relation = TableName & Readonly<{ oid: string; isTwin: boolean; readable: boolean }>

const RESOLVE = `
  select c.oid, case n.oid when pg_catalog.pg_my_temp_schema() then '${TEMPORARY_SCHEMA}' else nspname end,
    relname, relkind = 'r' and nspname not in ('pg_catalog', 'information_schema'),
    pg_catalog.has_any_column_privilege(c.oid, 'select')
  from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = relnamespace
  where c.oid = pg_catalog.to_regclass($1)`

export const quoteParts = (parts: readonly string[]): string => parts.map(identifier).join('.')

/** What PostgreSQL takes a name to mean, for this caller. */
export async function findRelation(
  parts: readonly string[],
  mirror: Mirror,
  caller: Caller,
): Promise<Relation | undefined> {
  const [oid, schema = '', name = '', isTwin, readable] = await lookUp(RESOLVE, [quoteParts(parts)], mirror, caller)
  return oid === undefined ? undefined : { oid, schema, name, isTwin: isTwin === 't', readable: readable === 't' }
}

export async function mustFindRelation(parts: readonly string[], mirror: Mirror, caller: Caller): Promise<Relation> {
  const relation = await findRelation(parts, mirror, caller)
  if (relation) return relation
  throw new SqlError('undefined_table', `relation "${parts.join('.')}" does not exist`)
}

const IS_OWNER = `select pg_catalog.pg_has_role(relowner, 'usage') from pg_catalog.pg_class where oid = $1`

/** `offset` is that of the statement in what the client sent. */
export async function ownedTable(
  table: QualifiedName,
  offset: number,
  mirror: Mirror,
  caller: Caller,
): Promise<TableName> {
  const { schema, name, oid, isTwin } = await blaming(
    offset + table.position,
    mustFindRelation(table.parts, mirror, caller),
  )
  if (!isTwin) throw new SqlError('wrong_object_type', `"${name}" is not a table of the warehouse`)
  const [isOwner] = await lookUp(IS_OWNER, [oid], mirror, caller)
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
