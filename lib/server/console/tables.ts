import { SqlError, toSqlError } from '../../common/errors/index.js'
import { MEGABYTE } from '../../common/limits/index.js'
import { identifier } from '../../common/types/index.js'
import type { InternalSession } from '../../session/connection/index.js'
import { recordsOf } from './records.js'
import type { SectionJson, TableDetail, TableEntryJson, TableNameJson } from './shapes.js'

const READABLE = `
  pg_class c join pg_namespace n on n.oid = c.relnamespace
  where relkind in ('r', 'p', 'f', 'v', 'm') and nspname !~ '^pg_' and nspname <> 'information_schema'
    and has_schema_privilege(n.oid, 'usage') and has_any_column_privilege(c.oid, 'select')`

const TABLES = `select nspname as schema, relname as name, relkind = 'v' as is_view from ${READABLE} order by 1, 2`

const TABLE = `
  select relkind = 'v' as is_view, pg_get_userbyid(relowner) as owner, obj_description(c.oid, 'pg_class') as comment,
    pg_total_relation_size(c.oid) as bytes,
    (select coalesce(json_agg(json_build_object('name', attname, 'type', format_type(atttypid, atttypmod))
       order by attnum), '[]')
     from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped) as columns
  from ${READABLE} and nspname = $1 and relname = $2`

const LINEAGE = `
  select distinct source_table, source_column, target_table, target_column from sys.lineage
  where $1 in (source_table, target_table) order by 1, 3, 4, 2 limit 1000`

const SIZE_BOUNDS = [1 / 16, 1 / 4, 1, 4, 16, 64, 256].map((megabytes) => megabytes * MEGABYTE)

const snapshotsIn = (table: string): string => `
  select snapshot_id::text as id, committed_at, operation, summary from ${table} order by committed_at desc limit 100`

const fileSizesIn = (table: string): string => `
  select case ${SIZE_BOUNDS.map((bound, i) => `when file_size_in_bytes < ${bound} then ${i}`).join(' ')}
      else ${SIZE_BOUNDS.length} end as band,
    content <> 0 as holds_deletes, count(*) as files, sum(record_count) as rows
  from ${table} group by 1, 2 order by 1, 2`

/** Those that the role may read. */
export async function listTables(session: InternalSession): Promise<TableEntryJson[]> {
  return recordsOf(await session.runUnlogged(TABLES))
}

export async function describeTable(session: InternalSession, { schema, name }: TableNameJson): Promise<TableDetail> {
  const [table] = recordsOf<TableDetail['table']>(await session.runUnlogged(TABLE, schema, name))
  if (!table) throw new SqlError('undefined_table', `relation "${schema}.${name}" does not exist, or cannot be read`)
  const metadata = (kind: string): string => `${identifier(schema)}.${identifier(`${name}$${kind}`)}`
  const lineage: TableDetail['lineage'] = await section(session, LINEAGE, `${schema}.${name}`)
  if (table.is_view) return { table, lineage }
  const snapshots: TableDetail['snapshots'] = await section(session, snapshotsIn(metadata('snapshots')))
  if ('refusal' in snapshots) return { table, lineage, snapshots }
  const files = { bounds: SIZE_BOUNDS, bands: await section<never>(session, fileSizesIn(metadata('files'))) }
  return { table, lineage, snapshots, files }
}

/** A part of a page that may be refused by itself, as the snapshots of a table under row security are. */
async function section<Row>(session: InternalSession, sql: string, ...values: string[]): Promise<SectionJson<Row>> {
  try {
    return { rows: recordsOf(await session.runUnlogged(sql, ...values)) }
  } catch (error) {
    return { refusal: toSqlError(error).diagnostic }
  }
}
