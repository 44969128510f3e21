// Roles and privileges go straight into PostgreSQL's catalog: GRANT and its like would have to be replayed in an order
// that works, and one object at a time. Each statement takes a list as JSON.

import { PRIVILEGES, ROLE_IDS } from '../../../lake/metastore/index.js'
import { literal } from '../quote.js'

const OURS = `between ${ROLE_IDS.first} and ${ROLE_IDS.end}`
const ROLES = `json_to_recordset($1) as role(id oid, name name, superuser bool, inherit bool, "createRole" bool,
  "createDatabase" bool, login bool, replication bool, "bypassRowSecurity" bool, "connectionLimit" int, password text,
  "validUntil" timestamptz, comment text, "memberOf" json, settings json)`
const ATTRIBUTES = `superuser, inherit, "createRole", "createDatabase", login, replication, "bypassRowSecurity",
  "connectionLimit", password, "validUntil"`

export const CLEAR_ROLES = `
  delete from pg_authid where oid ${OURS};
  delete from pg_auth_members where oid ${OURS};
  delete from pg_db_role_setting;
  delete from pg_shdescription where classoid = 'pg_authid'::regclass`

export const PUT_ROLES = [
  `update pg_authid set (rolsuper, rolinherit, rolcreaterole, rolcreatedb, rolcanlogin, rolreplication, rolbypassrls,
     rolconnlimit, rolpassword, rolvaliduntil) = (${ATTRIBUTES})
   from ${ROLES} where oid = id`,
  `insert into pg_authid select id, name, ${ATTRIBUTES} from ${ROLES} where id ${OURS} and not exists (select from pg_authid where rolname = name)`,
  `insert into pg_auth_members
   select ${ROLE_IDS.first} + row_number() over (), m.role, id, grantor, admin, m.inherit, set
   from ${ROLES}, json_to_recordset("memberOf") as m(role oid, grantor oid, admin bool, inherit bool, set bool)`,
  `insert into pg_db_role_setting
   select 0, id, array_agg(key || '=' || value) from ${ROLES}, json_each_text(settings) group by id`,
  `insert into pg_shdescription select id, 'pg_authid'::regclass, comment from ${ROLES} where comment is not null`,
]

const quotedRole = (id: string): string =>
  `(select '"' || replace(rolname, '"', '""') || '"' from pg_authid where oid = ${id})`

const aclOf = (grants: string): string => `case when ${grants} is not null then array(
  select format('%s=%s/%s', ${quotedRole('grantee')}, (
      select string_agg(letter.value || case when grantable ? key then '*' else '' end, '')
      from json_each_text(${literal(JSON.stringify(PRIVILEGES))}) as letter where privileges ? key
    ), ${quotedRole('grantor')})::aclitem
  from json_to_recordset(${grants}) as item(grantee oid, grantor oid, privileges jsonb, grantable jsonb)) end`

const GUARDS = `json_to_recordset($1) as guard(name text, owner oid, grants json, columns json, "rowSecurity" text,
  defaults json)`
const RELATION = 'to_regclass(guard.name)'

const putDefaults = (namespace: string): string[] => [
  `delete from pg_default_acl using ${GUARDS} where defaclnamespace = ${namespace}`,
  `insert into pg_default_acl
   select pg_nextoid('pg_default_acl', 'oid', 'pg_default_acl_oid_index'), role, ${namespace}, kind, ${aclOf('d.grants')}
   from ${GUARDS}, json_to_recordset(defaults) as d(role oid, kind "char", grants json)`,
]

export const PUT_GUARDS = {
  database: [
    `update pg_database set datacl = ${aclOf('grants')} from ${GUARDS} where datname = current_database()`,
    ...putDefaults('0'),
  ],
  schema: [
    `update pg_namespace set nspowner = owner, nspacl = ${aclOf('grants')} from ${GUARDS}
     where oid = to_regnamespace(name)`,
    'delete from pg_default_acl where $1::json is not null and defaclnamespace not in (select oid from pg_namespace union all select 0)',
    ...putDefaults('to_regnamespace(name)'),
  ],
  relation: [
    `update pg_class set relowner = owner, relacl = ${aclOf('grants')},
       relrowsecurity = ("rowSecurity" in ('on', 'forced')) is true, relforcerowsecurity = ("rowSecurity" ~ 'forced') is true
     from ${GUARDS} where oid = ${RELATION}`,
    `update pg_class set relowner = owner from ${GUARDS} join pg_index on indrelid = ${RELATION} where oid = indexrelid`,
    `update pg_attribute set attacl = null from ${GUARDS} where attrelid = ${RELATION} and attacl is not null`,
    `update pg_attribute set attacl = nullif(${aclOf('c.grants')}, '{}')
     from ${GUARDS}, json_to_recordset(columns) as c(name name, grants json)
     where attrelid = ${RELATION} and attname = c.name`,
  ],
}

export const DROP_POLICIES = `
  select format('drop policy %I on %s', polname, guard.name) from ${GUARDS} join pg_policy on polrelid = ${RELATION}`

/** A policy is made for everyone, and then given its roles, some of which may be gone. */
export const SET_POLICY_ROLES = 'update pg_policy set polroles = $3 where polrelid = $1::regclass and polname = $2'

export const SHORT_OF_POLICIES = `
  select name from json_to_recordset($1) as guard(name text, policies int)
  where policies <> (select count(*) from pg_policy where polrelid = ${RELATION})`

const mentioned = (acl: string): string => `lateral (
  select grantee from aclexplode(nullif(${acl}, '{}')) union select grantor from aclexplode(nullif(${acl}, '{}'))) as one(role)`

/** What DROP ROLE, DROP OWNED and REASSIGN OWNED go by. */
export const RECORD_DEPENDENCIES = `
  delete from pg_shdepend;
  insert into pg_shdepend
  select case when catalog in ('pg_database', 'pg_auth_members') then 0 else d.oid end,
    catalog::regclass, object, part, 'pg_authid'::regclass, role, kind::"char"
  from pg_database d, (
    select 'pg_class', oid, 0, relowner, 'o' from pg_class where relkind in ('r', 'v')
    union all select 'pg_class', oid, 0, role, 'a' from pg_class, ${mentioned('relacl')}
      where relacl is not null and role <> relowner
    union all select 'pg_class', attrelid, attnum, role, 'a' from pg_attribute, ${mentioned('attacl')}
      where attacl is not null and role <> (select relowner from pg_class where oid = attrelid)
    union all select 'pg_namespace', oid, 0, nspowner, 'o' from pg_namespace
    union all select 'pg_namespace', oid, 0, role, 'a' from pg_namespace, ${mentioned('nspacl')} where role <> nspowner
    union all select 'pg_database', oid, 0, role, 'a' from pg_database, ${mentioned('datacl')}
    union all select 'pg_default_acl', oid, 0, defaclrole, 'o' from pg_default_acl
    union all select 'pg_default_acl', oid, 0, role, 'a' from pg_default_acl, ${mentioned('defaclacl')}
      where role <> defaclrole
    union all select 'pg_policy', oid, 0, unnest(polroles), 'r' from pg_policy
    union all select 'pg_auth_members', oid, 0, grantor, 'a' from pg_auth_members
  ) as dependency(catalog, object, part, role, kind)
  where datname = current_database() and role ${OURS}`
