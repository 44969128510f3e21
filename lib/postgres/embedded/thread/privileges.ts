import { SqlError } from '../../../common/errors/index.js'
import type { Needs } from '../requests.js'
import type { Postgres } from './postgres.js'

// The executor's rule: the whole table, or else every column used (zero stands for all), or any if none is used.
const FIRST_DENIED = `
  with caller as (select oid from pg_roles where rolname = $1)
  select case c.relkind when 'v' then 'view ' else 'table ' end || coalesce(c.relname, relation::text)
  from json_to_recordset($2) as need(relation oid, "asRole" oid, privilege text, columns int2[])
    left join pg_class c on c.oid = relation,
    coalesce(nullif("asRole", 0), (table caller)) as reader
  where (
    has_table_privilege(reader, relation, privilege) or (
      case when privilege <> 'delete' then has_any_column_privilege(reader, relation, privilege) end and not exists (
        select from pg_attribute
        where attrelid = relation and (attnum = any(columns) or (0 = any(columns) and attnum > 0 and not attisdropped))
          and case when privilege <> 'delete' then not has_column_privilege(reader, relation, attnum, privilege) end))
  ) is not true
  union all
  select 'function ' || proname from pg_proc
  where oid = any($3) and has_function_privilege((table caller), oid, 'execute') is not true
  limit 1`

export function checkPrivileges(postgres: Postgres, { permissions, functionOids }: Needs, role: string): void {
  const [denied] = postgres.query(FIRST_DENIED, [role, JSON.stringify(permissions), `{${functionOids}}`])
  if (denied) throw new SqlError('insufficient_privilege', `permission denied for ${denied[0]}`)
}

/** Undefined when there is no such role. */
export function isSuperuser(postgres: Postgres, role: string): boolean | undefined {
  const [row] = postgres.query('select rolsuper from pg_authid where rolname = $1', [role])
  return row && row[0] === 't'
}
