import type { TableDefinition } from '../../../lake/table/index.js'
import type { Postgres } from './postgres.js'

const SHADOWS =
  'json_to_recordset($1) as shadow(id oid, estimate numeric, pages int4, bytes text, deleted text, comments text[])'
const IDS = `array(select id from ${SHADOWS})`

const STATEMENTS = [
  `update pg_class set reltuples = estimate, relpages = pages from ${SHADOWS}
   where oid = id and oid = any(${IDS}) and (reltuples, relpages) <> (estimate::real, pages)`,
  `update pg_attribute set attstorage = typstorage from pg_type t
   where attrelid = any(${IDS}) and attlen = -1 and t.oid = atttypid and attstorage <> typstorage`,
  `delete from pg_seclabel where objoid = any(${IDS})`,
  `insert into pg_seclabel select id, 0, 0, provider, label
   from ${SHADOWS},
     lateral (values ('size', bytes), ('live', nullif(estimate, -1)::text), ('deleted', deleted)) as f(provider, label)
   where label is not null`,
  `delete from pg_description where classoid = 'pg_class'::regclass and objoid = any(${IDS})`,
  `insert into pg_description select id, 'pg_class'::regclass, place - 1, comment
   from ${SHADOWS}, unnest(comments) with ordinality as c(comment, place) where comment <> ''`,
]

const PAGE_BYTES = 8192
const MOST_PAGES = 2 ** 31 - 1

/** The table's `reltuples` and `relpages`. */
export function sizeInCatalog(table: TableDefinition): Readonly<{ estimate: number; pages: number }> {
  const { estimatedRows, deletedRows = 0, bytes = 0 } = table
  return {
    estimate: estimatedRows === undefined ? -1 : Math.max(estimatedRows - deletedRows, 0),
    pages: Math.min(Math.ceil(Math.max(bytes, 0) / PAGE_BYTES), MOST_PAGES),
  }
}

/**
 * Gives shadow tables their comments, row estimates and sizes, and their columns the usual storage. All at once is far
 * quicker.
 */
export function annotateShadows(
  postgres: Postgres,
  shadows: readonly Readonly<{ oid: number; table: TableDefinition }>[],
): void {
  if (shadows.length === 0) return
  const rows = shadows.map(({ oid, table }) => ({
    id: oid,
    ...sizeInCatalog(table),
    bytes: table.bytes,
    deleted: table.deletedRows,
    // Through UTF-8, because PostgreSQL takes neither a zero byte nor half of a surrogate pair.
    comments: [table, ...table.columns].map(({ comment = '' }) => Buffer.from(comment).toString().replaceAll('\0', '')),
  }))
  const json = JSON.stringify(rows)
  for (const sql of STATEMENTS) postgres.query(sql, [json])
}
