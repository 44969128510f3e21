import { SYSTEM_SCHEMA } from '../../../lake/table/index.js'
import type { SystemSchemaVisibility } from '../../analyzer/index.js'
import type { Postgres } from './postgres.js'

const PG_TOAST = 99

const CONTENTS = `
  select n.oid, row_to_json(n), array(select oid from pg_class where relnamespace = n.oid),
    array(select oid from pg_type where typnamespace = n.oid)
  from pg_namespace n where nspname = '${SYSTEM_SCHEMA}'`

/** The schema's OID, its row as JSON, and the OIDs of its tables and types as arrays. */
type SchemaContents = readonly [oid: string, row: string, tables: string, types: string]

const ARRANGE = `
  with removed as (delete from pg_namespace where oid = $1 and $5::oid <> $1),
  restored as (
    insert into pg_namespace select * from json_populate_record(null::pg_namespace, $2)
    where $5 = $1 and not exists (select from pg_namespace where oid = $1)),
  tables as (update pg_class set relnamespace = $5, relkind = $6 where oid = any($3))
  update pg_type set typnamespace = $5 where oid = any($4) and typnamespace <> $5`

/**
 * Every instance keeps the shadow tables of `sys` for life, since a view or a policy may depend on them. To stay out of
 * clients' lists they pose as TOAST tables, which no client shows, and the schema's own row leaves the catalog.
 */
export class SystemSchema {
  private visibility: SystemSchemaVisibility = 'listed'
  private contents: SchemaContents | undefined

  constructor(private readonly postgres: Postgres) {}

  /** Costs nothing unless it changes something, which it must not do within a transaction. */
  make(visibility: SystemSchemaVisibility): void {
    if (visibility === this.visibility) return
    this.contents ??= this.postgres.run(CONTENTS)[0] as SchemaContents | undefined
    if (!this.contents) return
    const [oid] = this.contents
    const schema = visibility === 'hidden' ? String(PG_TOAST) : oid
    this.postgres.query(ARRANGE, [...this.contents, schema, visibility === 'listed' ? 'r' : 't'])
    this.visibility = visibility
    this.postgres.vacuumNowAndThen(1)
  }
}
