// Conflicts over names, schemas and entries. Those over a table's rows and definition are in iceberg/write/conflicts.ts.
import { conflict } from '../../iceberg/index.js'
import { isSameTable, type TableName } from '../../table/index.js'
import type { Listing } from '../catalog.js'
import type { ChangeSet, ExistingTable } from '../transaction/change-set.js'

/** Fails with 40001 if other transactions have changed what these changes were made from. */
export function checkConflicts(newest: Listing, changes: ChangeSet): void {
  for (const table of changes.tables) {
    if (table.kind === 'existing') checkStillListed(newest, table)
    if (table.name) checkNameAvailable(newest, changes, table.name)
  }
  for (const [schema, { existed, exists }] of changes.schemas) {
    const others = [...newest.tables.filter(({ id }) => !changes.table(id)), ...newest.unreadable]
    const isInUse = others.some((table) => table.schema === schema)
    if (newest.schemas.includes(schema) !== existed || (!exists && isInUse)) {
      throw conflict(`Schema "${schema}" has been changed.`)
    }
  }
  const detail = changes.entries.conflictWith(newest.sections)
  if (detail) throw conflict(detail)
}

function checkStillListed(newest: Listing, { id, oldName }: ExistingTable): void {
  const unreadable = newest.unreadable.find((table) => isSameTable(table, oldName))
  if (unreadable) throw unreadable.error
  if (!newest.tables.some((table) => table.id === id && isSameTable(table, oldName))) {
    throw conflict(`Table "${oldName.name}" has been renamed or dropped.`)
  }
}

function checkNameAvailable(newest: Listing, changes: ChangeSet, name: TableName): void {
  const holder = newest.tables.find((table) => isSameTable(table, name))
  if (holder ? !changes.table(holder.id) : newest.unreadable.some((table) => isSameTable(table, name))) {
    throw conflict(`Another table has been given the name "${name.name}".`)
  }
  if (!newest.schemas.includes(name.schema) && !changes.schemas.get(name.schema)?.exists) {
    throw conflict(`Schema "${name.schema}" has been dropped.`)
  }
}
