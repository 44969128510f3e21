import { isDeepStrictEqual } from 'node:util'
import { serialize } from 'pg-protocol'
import type { SessionContext } from '../../../common/types/index.js'
import { CatalogCache } from '../../analyzer/index.js'
import type { Attribute, DryRun, DryRunRelation, DryRunSchema, Transition } from '../dry-run.js'
import { TEMPORARY_SCHEMA } from '../schemas.js'
import { CATALOG_FIRST } from '../settings.js'
import { ADMINISTRATOR } from '../setup.js'
import { lookupsOf } from './analyse.js'
import { becomeCaller } from './caller.js'
import { refuseForbidden } from './forbidden.js'
import { bind } from './frames.js'
import type { Objects } from './objects.js'
import type { Postgres } from './postgres.js'
import { type GuardState, readGuards } from './read-guards.js'

/** Under these, PostgreSQL prints SQL that means the same in every instance. */
const AS_ADMINISTRATOR = `set local session authorization ${ADMINISTRATOR}; reset all; set local search_path = ${CATALOG_FIRST}`

const TOUCHED = `
  with locked as materialized (
    select array(select relation from pg_locks where mode not in ('AccessShareLock', 'RowShareLock', 'RowExclusiveLock')) as oids)
  select unnest(oids) from locked
  union select ev_class from locked, pg_depend, pg_rewrite r
    where refclassid = 'pg_class'::regclass and refobjid = any(oids) and classid = 'pg_rewrite'::regclass and r.oid = objid
  union select conrelid from locked, pg_constraint where confrelid = any(oids)`

const FUNCTIONS_CALLED = `
  select p.oid, proname from (
    select adbin from pg_attrdef where adrelid = any($1) union all select conbin from pg_constraint where conrelid = any($1)
  ) as stored(tree), regexp_matches(tree::text, ':funcid ([0-9]+)', 'g') as called, pg_proc p where p.oid = called[1]::oid`

const SCHEMAS = `
  select n.oid, json_strip_nulls(json_build_object('name', nspname, 'comment', description))
  from pg_namespace n left join pg_description on objoid = n.oid and classoid = 'pg_namespace'::regclass`

const ATTRIBUTES = `
  select attnum as number, attname as name, atttypid::int8 as "typeOid", atttypmod as typmod,
    format_type(atttypid, atttypmod) as "typeName", attnotnull as "notNull", pg_get_expr(adbin, adrelid) as default,
    col_description(attrelid, attnum) as comment, attgenerated <> '' or attidentity <> '' as "isGenerated",
    (select collname from pg_collation where oid = attcollation and oid <> typcollation) as collation,
    exists (
      select from pg_type composite join pg_attribute field on field.attrelid = composite.typrelid
      where composite.oid in (t.oid, t.typelem) and field.attcollation not in (0, 100, 950, 951)) as "hasCollatedField"
  from pg_attribute join pg_type t on t.oid = atttypid left join pg_attrdef on adrelid = attrelid and adnum = attnum
  where attrelid = c.oid and attnum > 0 and not attisdropped order by attnum`

const CONSTRAINTS = `
  select oid::int8, conname as name, contype as kind, pg_get_constraintdef(oid) as definition,
    convalidated as validated, pg_get_expr(conbin, conrelid) as expression
  from pg_constraint where conrelid = c.oid and contype <> 'n' order by conname`

const INDEXES = `
  select i.relname as name, case when indisunique then 'UNIQUE ' else '' end ||
    regexp_replace(pg_get_indexdef(i.oid), '^(?:[^"]|"[^"]*")*? (?=USING )', '') as definition
  from pg_index join pg_class i on i.oid = indexrelid
  where indrelid = c.oid and not exists (select from pg_constraint where conrelid = c.oid and conindid = i.oid and contype <> 'f')
  order by i.relname`

const listOf = (query: string): string => `(select coalesce(json_agg(item), '[]') from (${query}) as item)`

// Indexes, TOAST tables and composite types are parts of their tables.
const RELATIONS = `
  select c.oid, json_strip_nulls(json_build_object(
    'schema', case relpersistence when 't' then '${TEMPORARY_SCHEMA}' else nspname end, 'name', relname, 'kind', relkind,
    'comment', obj_description(c.oid, 'pg_class'), 'attributes', ${listOf(ATTRIBUTES)},
    'constraints', ${listOf(CONSTRAINTS)}, 'indexes', ${listOf(INDEXES)},
    'options', (select json_object_agg(option_name, option_value) from pg_options_to_table(reloptions)),
    'sql', case relkind when 'v' then rtrim(pg_get_viewdef(c.oid), ';') end))
  from pg_class c join pg_namespace n on n.oid = relnamespace
  where c.oid = any($1) and relkind not in ('i', 'I', 't', 'c')`

type ListedAttribute = Omit<Attribute, 'type'> & Readonly<{ typeOid: number }>
type ListedRelation = Omit<DryRunRelation, 'attributes'> & Readonly<{ attributes: readonly ListedAttribute[] }>
type State = GuardState & Readonly<{ schemas: Map<string, DryRunSchema>; relations: Map<string, DryRunRelation> }>

/** Runs a definition as the caller, reads the catalog, rolls back, and reads it again. */
export function dryRun(
  postgres: Postgres,
  objects: Objects,
  sql: string,
  context: SessionContext,
): Omit<DryRun, 'basis'> {
  postgres.vacuumNowAndThen(1)
  postgres.begin(context.transactionStart)
  objects.temporarySchemas.show()
  becomeCaller(postgres, context)
  const messages = [serialize.parse({ text: sql }), bind([], []), serialize.execute(), serialize.sync()]
  const { tag = '', notices } = postgres.send(messages)
  postgres.run(AS_ADMINISTRATOR)
  const touched = `{${postgres.run(TOUCHED).flatMap(([oid]) => oid ?? [])}}`
  // Defaults and checks are later evaluated without being analysed again.
  const called = postgres.query(FUNCTIONS_CALLED, [touched])
  const after = readAndRollBack(postgres, objects, touched)
  refuseForbidden(
    called.map(([, name]) => name ?? ''),
    called.map(([oid]) => Number(oid)),
  )
  postgres.begin()
  objects.temporarySchemas.show()
  postgres.run(AS_ADMINISTRATOR)
  const before = readAndRollBack(postgres, objects, touched)
  return {
    tag,
    notices,
    schemas: changes(before.schemas, after.schemas),
    roles: changes(before.roles, after.roles),
    guarded: changes(before.guarded, after.guarded),
    relations: transitions(before.relations, after.relations),
  }
}

function readAndRollBack(postgres: Postgres, objects: Objects, oids: string): State {
  const catalog = new CatalogCache(lookupsOf(postgres, objects), new Map())
  const typed = ({ attributes, ...relation }: ListedRelation): DryRunRelation => ({
    ...relation,
    attributes: attributes.map(({ typeOid, ...attribute }) => ({ ...attribute, type: catalog.type(typeOid) })),
  })
  const byOid = <Item>(rows: (string | null)[][], read: (json: string) => Item): Map<string, Item> =>
    new Map(rows.map(([oid, json]) => [oid ?? '', read(json ?? '')]))
  const state = {
    ...readGuards(postgres),
    schemas: byOid<DryRunSchema>(postgres.run(SCHEMAS), JSON.parse),
    relations: byOid(postgres.query(RELATIONS, [oids]), (json) => typed(JSON.parse(json))),
  }
  postgres.rollback()
  return state
}

function changes<Item>(before: Map<string, Item>, after: Map<string, Item>): Transition<Item>[] {
  return transitions(before, after).filter((one) => !isDeepStrictEqual(one.before, one.after))
}

function transitions<Item>(before: Map<string, Item>, after: Map<string, Item>): Transition<Item>[] {
  return [...new Set([...before.keys(), ...after.keys()])].map((oid) => ({
    before: before.get(oid),
    after: after.get(oid),
  }))
}
