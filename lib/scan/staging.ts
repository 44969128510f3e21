import type { DuckDBConnection } from '@duckdb/node-api'

/** The temporary tables of one scan, which hold what DuckDB cannot read for itself. */
export class Staging {
  private readonly tables: string[] = []

  constructor(
    private readonly connection: DuckDBConnection,
    readonly signal: AbortSignal,
  ) {}

  async drop(): Promise<void> {
    for (const table of this.tables.splice(0)) await this.connection.run(`DROP TABLE IF EXISTS ${table}`)
  }
}
