// DuckDB and PostgreSQL each bring their own Unicode and time zone data, which an upgrade of either can change.
import { DuckDBInstance } from '@duckdb/node-api'
import { lowerSql, upperSql } from '../../../../dist/engine/dialect/signatures/letter-case.js'
import { zoneNamed } from '../../../../dist/engine/dialect/signatures/time-zones.js'

const engine = await (await DuckDBInstance.create()).connect()
const rowsOf = async (sql) => (await engine.runAndReadAll(sql)).getRowsJson()

export async function lettersThatDiffer(postgres) {
  // The clients drop a byte order mark, and surrogates are no characters.
  const letters =
    'select chr(n::int) c from generate_series(1, 131071) g(n) where n not between 55296 and 57343 and n <> 65279'
  const { rows } = await postgres.query(
    `select c, upper(c) || lower(c) cases from (${letters}) l where upper(c) <> lower(c)`,
  )
  const expected = new Map(rows.map(({ c, cases }) => [c, cases]))
  const computed = await rowsOf(
    `with l as materialized (${letters}) select c, ${upperSql('c')} || ${lowerSql('c')} from l`,
  )
  return computed.filter(([c, cases]) => cases !== (expected.get(c) ?? c + c)).map(([c]) => c)
}

/** Looks at every zone a little over twice a year, from 1970 to 2040. */
export async function zonesThatDiffer(postgres) {
  const offsets = (local) =>
    `select sum(n * (date_part('epoch', ${local('to_timestamp(n * 1.3e7)')}) - n * 1.3e7))::float8 from generate_series(0, 170) g(n)`
  const { rows } = await postgres.query(
    `select name, (${offsets((sql) => `timezone(name, ${sql})`)}) total from pg_timezone_names`,
  )
  const differing = []
  for (const { name, total } of rows) {
    const zone = zoneNamed(name)
    if (zone && (await rowsOf(offsets(zone.toLocal)))[0][0] !== total) differing.push(name)
  }
  return differing
}
