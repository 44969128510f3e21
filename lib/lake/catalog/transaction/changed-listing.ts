import { isDeepStrictEqual } from 'node:util'
import { icebergTable } from '../../iceberg/index.js'
import type { TableDefinition, TableName } from '../../table/index.js'
import type { Listing } from '../catalog.js'
import { nameKey } from '../store.js'
import { baseOf, type ChangedTable, type ChangeSet, keepsName } from './change-set.js'

/** The listing that a transaction sees. Returns `base` or `previous` itself if the result equals either. */
export function changedListing(base: Listing, changes: ChangeSet, previous: Listing | undefined): Listing {
  const redefined = changes.tables.filter((table) => !keepsName(table) || table.change.alters)
  if (redefined.length === 0 && !changes.changesMetastore) return base
  const own = redefined.flatMap((table) => (table.name ? definitionOf(table, table.name) : []))
  const [ids, names] = [new Set(redefined.map(({ id }) => id)), new Set(own.map(nameKey))]
  const created = [...changes.schemas].flatMap(([schema, { exists }]) => (exists ? schema : []))
  const kept = base.schemas.filter((schema) => changes.schemas.get(schema)?.exists !== false)
  const schemas = new Set([...kept, ...created, ...own.map(({ schema }) => schema)])
  const isShown = (table: TableName): boolean => schemas.has(table.schema) && !names.has(nameKey(table))
  const listing: Listing = {
    ...base,
    schemas: [...schemas],
    tables: [...base.tables.filter((table) => isShown(table) && !ids.has(table.id ?? '')), ...own],
    unreadable: base.unreadable.filter(isShown),
    sections: changes.entries.applyTo(base.sections).reusing((previous ?? base).sections),
  }
  return [previous, base].find((known) => isDeepStrictEqual(known, listing)) ?? listing
}

function definitionOf(table: ChangedTable, name: TableName): TableDefinition {
  const { storage, root, metadata } = baseOf(table)
  const { definition } = icebergTable({ storage, root, name, metadata: table.change.definitionOn(metadata) })
  // Counting the transaction's own rows would change the listing with every write.
  return { ...definition, id: table.id, ...(metadata ? {} : { estimatedRows: undefined }) }
}
