// Roles and privileges as an instance's catalog has them, in the shapes that the warehouse keeps.

import { BUILT_IN } from '../../../lake/metastore/index.js'
import type { DryRunRole, Guarded } from '../dry-run.js'
import { TEMPORARY_SCHEMA } from '../schemas.js'
import type { Postgres } from './postgres.js'

const FIRST_USER_OID = 16_384

const ROLES = `
  select r.oid, json_strip_nulls(json_build_object(
    'id', r.oid::int8, 'name', rolname, 'superuser', rolsuper, 'inherit', rolinherit, 'createRole', rolcreaterole,
    'createDatabase', rolcreatedb, 'login', rolcanlogin, 'replication', rolreplication,
    'bypassRowSecurity', rolbypassrls, 'connectionLimit', rolconnlimit, 'password', rolpassword,
    'validUntil', rolvaliduntil, 'comment', description,
    'memberOf', array(
      select json_build_object('role', roleid::int8, 'grantor', grantor::int8, 'admin', admin_option,
        'inherit', inherit_option, 'set', set_option)
      from pg_auth_members where member = r.oid order by roleid, grantor)))
  from pg_authid r left join pg_shdescription on objoid = r.oid and classoid = 'pg_authid'::regclass`

const grantsOf = (acl: string): string => `case when ${acl} is not null then array(
  select json_build_object('grantee', grantee::int8, 'grantor', grantor::int8, 'privileges', json_agg(privilege_type order by place),
    'grantable', json_agg(privilege_type order by place) filter (where is_grantable))
  from aclexplode(nullif(${acl}, '{}')) with ordinality as item(grantor, grantee, privilege_type, is_grantable, place)
  group by grantee, grantor order by min(place)) end`

const defaultsOf = (namespace: string): string => `(
  select json_agg(json_build_object('role', defaclrole::int8, 'kind', defaclobjtype, 'grants', ${grantsOf('defaclacl')})
    order by defaclrole, defaclobjtype)
  from pg_default_acl where defaclnamespace = ${namespace})`

const schemaOf = (relation: string): string => `case ${relation}.relpersistence when 't' then '${TEMPORARY_SCHEMA}'
  else (select nspname from pg_namespace where oid = ${relation}.relnamespace) end`

const POLICIES = `(
  select json_agg(json_build_object(
    'oid', p.oid::int8, 'name', polname, 'permissive', polpermissive, 'roles', polroles::int8[],
    'command', case polcmd when 'r' then 'SELECT' when 'a' then 'INSERT' when 'w' then 'UPDATE' when 'd' then 'DELETE' else 'ALL' end,
    'using', pg_get_expr(polqual, polrelid), 'check', pg_get_expr(polwithcheck, polrelid),
    'reads', array(
      select json_build_object('schema', ${schemaOf('t')}, 'name', t.relname, 'column', attname)
      from pg_depend join pg_class t on t.oid = refobjid left join pg_attribute on attrelid = t.oid and attnum = refobjsubid
      where classid = 'pg_policy'::regclass and objid = p.oid and refclassid = 'pg_class'::regclass and deptype = 'n'
      order by t.oid, attnum)) order by polname)
  from pg_policy p where polrelid = c.oid)`

// Of PostgreSQL's own relations, only those that this transaction has changed.
const isOfInterest = (row: string, oid: string): string =>
  `(${oid} >= ${FIRST_USER_OID} or ${row}.xmin = pg_current_xact_id_if_assigned()::xid)`

const GUARDED = `
  with granted as materialized (
    select attrelid, json_agg(json_build_object('name', attname, 'grants', ${grantsOf('attacl')}) order by attnum) as columns
    from pg_attribute a where attacl is not null and not attisdropped and ${isOfInterest('a', 'attrelid')} group by attrelid)
  select 'relation ' || c.oid, json_strip_nulls(json_build_object(
    'kind', case relkind when 'v' then 'view' else 'table' end, 'schema', ${schemaOf('c')}, 'name', relname,
    'owner', relowner::int8, 'grants', ${grantsOf('relacl')}, 'columns', columns, 'policies', ${POLICIES},
    'rowSecurity', case when relrowsecurity and relforcerowsecurity then 'forced' when relrowsecurity then 'on'
      when relforcerowsecurity then 'off but forced' end))
  from pg_class c left join granted on attrelid = c.oid
  where relkind in ('r', 'v') and (columns is not null or ${isOfInterest('c', 'c.oid')} and (
    relowner <> ${BUILT_IN.administrator} or relacl is not null or relrowsecurity or relforcerowsecurity
    or c.oid in (select polrelid from pg_policy)))
  union all
  select 'schema ' || n.oid, json_strip_nulls(json_build_object('kind', 'schema', 'schema', nspname, 'name', nspname,
    'owner', nspowner::int8, 'grants', ${grantsOf('nspacl')}, 'defaults', ${defaultsOf('n.oid')}))
  from pg_namespace n where nspname !~ '^pg_(toast_)?temp_'
  union all
  select 'database ' || oid, json_strip_nulls(json_build_object('kind', 'database', 'schema', '', 'name', datname,
    'owner', datdba::int8, 'grants', ${grantsOf('datacl')},
    'defaults', case datname when current_database() then ${defaultsOf('0')} end))
  from pg_database`

export type GuardState = Readonly<{ roles: Map<string, DryRunRole>; guarded: Map<string, Guarded> }>

/** By OID. A relation that is the administrator's alone is left out. */
export function readGuards(postgres: Postgres): GuardState {
  const read = <Item>(query: string): Map<string, Item> =>
    new Map(postgres.run(query).map(([key, json]) => [key ?? '', JSON.parse(json ?? '')]))
  return { roles: read(ROLES), guarded: read(GUARDED) }
}
