import type { StatementCatalog } from '../../lake/catalog/index.js'
import type { Caller, EmbeddedPostgres } from '../../postgres/embedded/index.js'

/** One execution of a definition, which may run statements of its own. */
export interface Work {
  readonly catalog: StatementCatalog
  readonly postgres: EmbeddedPostgres
  readonly caller: Caller
  /** Both are given in SQL. */
  hasRows(table: string, condition: string): Promise<boolean>
  /** Runs an INSERT or an UPDATE, and returns how many rows it wrote. */
  change(sql: string): Promise<number>
}
