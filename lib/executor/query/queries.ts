import { SqlError } from '../../common/errors/index.js'
import type { ColumnDescription, Format, RowStream } from '../../common/types/index.js'
import type { ChangeExecution, QueryExecution, WriteExecution } from './execution.js'

/** A SELECT, VALUES, TABLE, INSERT, UPDATE, DELETE or MERGE statement that PostgreSQL has accepted. */
export type PreparedQuery = Readonly<{
  sql: string
  parameterTypes: readonly number[]
  /** As the client is told of them. */
  columns: readonly ColumnDescription[]
  /** As PostgreSQL described them. They differ from `columns` where they name a table that time travel hid. */
  analysedColumns: readonly ColumnDescription[]
  /** For each column of a query, the SQL name of its collation, unless that is the default. */
  collations: readonly (string | undefined)[]
}>

/** Called at most once, with one format for each column. */
export type RowSource = (formats: readonly Format[]) => RowStream

/** A statement with its parameters. It holds no slot or memory yet. */
export type OpenQuery =
  /** A query, with its tables' versions pinned. The caller's signal also governs the rows. */
  | Readonly<{ kind: 'rows'; rows: RowSource }>
  /** For `applyChange` to run. */
  | Readonly<{ kind: 'write'; execution: WriteExecution }>
  /** The caller's trace asks only for a plan. Nothing has been bound. */
  | Readonly<{ kind: 'explain'; execution: QueryExecution }>

/** For the places where only a query may stand. */
export function rowSourceOf(open: OpenQuery): RowSource {
  switch (open.kind) {
    case 'rows':
      return open.rows
    case 'write':
      throw new SqlError('feature_not_supported', 'cannot change data from within a query')
    case 'explain':
      throw new SqlError('internal_error', 'a statement that is only explained has no rows')
  }
}

/** For a statement that is known to change rows. */
export function writeOf(open: OpenQuery): WriteExecution {
  if (open.kind === 'write') return open.execution
  throw new SqlError('internal_error', 'the statement changes no rows')
}

/** For an INSERT, UPDATE, DELETE or MERGE. */
export function changeOf(execution: QueryExecution): ChangeExecution {
  const { analysis } = execution
  if (analysis.kind === 'change') return { ...execution, analysis }
  throw new SqlError('internal_error', 'the statement is not an INSERT, UPDATE, DELETE or MERGE')
}

export function checkSameColumns(now: readonly ColumnDescription[], before: readonly ColumnDescription[]): void {
  const same = ({ name, typeOid, typmod }: ColumnDescription, i: number): boolean =>
    name === before[i]?.name && typeOid === before[i].typeOid && typmod === before[i].typmod
  if (now.length === before.length && now.every(same)) return
  throw new SqlError('feature_not_supported', 'cached plan must not change result type', {
    routine: 'RevalidateCachedQuery',
  })
}
