import type { TableStatistics } from '../embedded-postgres.js'
import type { Objects } from './objects.js'
import type { Postgres } from './postgres.js'

/** Above this share of the rows, PostgreSQL gives a distinct count as a negated fraction of them. */
const SHARE_THAT_SCALES = 0.1

/** The five slots of a row each have a kind, an operator and a collation. All are empty. */
const INSERT = `
  insert into pg_statistic
  select attrelid, attnum, false, nulls, greatest(attlen, 0), kinds, ${Array(15).fill(0)}
  from json_to_recordset($1) as known(id oid, name text, nulls real, kinds real)
    join pg_attribute on attrelid = id and attname = name
  where not exists (select from pg_statistic where starelid = attrelid and staattnum = attnum)`

/**
 * Fills pg_statistic for one evaluation, whose rollback empties it again. PostgreSQL's own pg_stats then decides who sees
 * which rows.
 */
export function fillStatistics(
  postgres: Postgres,
  objects: Objects,
  tables: readonly TableStatistics[],
  at: number,
): void {
  const rows = tables.flatMap((table) => {
    const id = objects.shadowNamed(table)?.oid
    return table.columns.map(({ name, rows, nulls, distinct }) => {
      const values = rows - nulls
      const kinds = distinct > rows * SHARE_THAT_SCALES ? -Math.min(distinct, values) / rows : distinct
      return { id, name, nulls: nulls / rows, kinds }
    })
  })
  postgres.vacuumNowAndThen(tables.length)
  postgres.begin(at)
  postgres.query(INSERT, [JSON.stringify(rows)])
}
