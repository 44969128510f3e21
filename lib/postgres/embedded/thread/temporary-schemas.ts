import type { Postgres } from './postgres.js'

const OURS = "nspname ~ '^pg_(toast_)?temp_'"

/**
 * An instance's session keeps its temporary schemas for life, and drivers would list them to clients that have nothing
 * temporary. So their rows are in the catalog only while they are needed.
 */
export class TemporarySchemas {
  private readonly rows: string

  constructor(private readonly postgres: Postgres) {
    postgres.run('create temporary table first (); drop table first')
    this.rows = postgres.run(`select json_agg(n) from pg_namespace n where ${OURS}`)[0]?.[0] ?? '[]'
    this.hide()
  }

  /** Within a transaction, it lasts until the rollback. */
  show(): void {
    const missing = `not exists (select from pg_namespace where ${OURS})`
    this.postgres.query(
      `insert into pg_namespace select * from json_populate_recordset(null::pg_namespace, $1) where ${missing}`,
      [this.rows],
    )
  }

  hide(): void {
    this.postgres.run(`delete from pg_namespace where ${OURS}`)
  }
}
