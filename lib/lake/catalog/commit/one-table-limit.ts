// A commit gives a new version to at most one existing table: Iceberg commits one table at a time, and other engines
// must never see half of a transaction. A `ChangeSet` has no such limit, and only the users of this file rely on it.
import { SqlError } from '../../../common/errors/index.js'
import type { ChangedTable, ChangeSet, ExistingTable } from '../transaction/change-set.js'

export const onlyUpdatedTable = (changes: ChangeSet): ExistingTable | undefined => changes.updatedTables[0]

/** Fails unless a commit of these changes can also give `table` a new version. */
export function checkOneTableLimit(changes: ChangeSet, table: ChangedTable): void {
  const updated = onlyUpdatedTable(changes)
  if (table.kind === 'created' || !updated || updated.id === table.id) return
  throw new SqlError('feature_not_supported', 'cannot change more than one existing table in a transaction', {
    detail: `This transaction has already changed table "${updated.name?.name}".`,
    hint: `Commit before changing table "${table.name?.name}".`,
  })
}
