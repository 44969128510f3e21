import type { ColumnDescription, Format, Parameter, RowStream } from '../../common/types/index.js'
import type { Caller } from '../../postgres/embedded/index.js'
import type { QueryExecution } from './statement.js'

/** A SELECT, VALUES, TABLE, INSERT, UPDATE, DELETE or MERGE statement that PostgreSQL has accepted. */
export type PreparedQuery = Readonly<{
  sql: string
  parameterTypes: readonly number[]
  columns: readonly ColumnDescription[]
}>

/** A query with its parameters bound and its tables' versions pinned. It holds nothing until its rows are pulled. */
export interface OpenQuery {
  /** Present if the statement changes rows. It is then for `applyChange` to run, and has no `rows`. */
  readonly changing?: QueryExecution
  /** Present if the caller's trace asks only for a plan. Nothing has been bound, and `rows` must not be called. */
  readonly explained?: QueryExecution
  /** Called at most once, with one format for each column. */
  rows(formats: readonly Format[]): RowStream
}

/** All that a session needs in order to answer queries. */
export interface Queries {
  /** A zero among `parameterTypes` is inferred. */
  prepare(sql: string, parameterTypes: readonly number[], caller: Caller): Promise<PreparedQuery>
  /** Fails with 0A000 if the columns are no longer the prepared ones. The caller's signal also governs the rows. */
  open(query: PreparedQuery, parameters: readonly Parameter[], caller: Caller): Promise<OpenQuery>
}
