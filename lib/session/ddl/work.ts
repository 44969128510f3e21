import type { ChangeRequest } from '../../executor/modify/index.js'
import type { StatementCatalog } from '../../lake/catalog/index.js'
import type { Caller, EmbeddedPostgres } from '../../postgres/embedded/index.js'

/** One execution of a definition, which may have to read or write rows. */
export interface Work {
  readonly catalog: StatementCatalog
  readonly postgres: EmbeddedPostgres
  readonly caller: Caller
  /** Both are given in SQL. */
  hasRows(table: string, condition: string): Promise<boolean>
  /** Returns how many rows it wrote. */
  change(request: ChangeRequest): Promise<number>
}
