import { isDeepStrictEqual } from 'node:util'
import { type ChangeBase, conflict, icebergTable, type StoredTable, type TableChange } from '../../iceberg/index.js'
import { EntryChanges } from '../../metastore/index.js'
import { isSameTable, type TableDefinition, type TableName } from '../../table/index.js'
import type { Listing } from '../catalog.js'
import { keyOf, type Site } from '../store.js'

/** `name` is undefined once the table has been dropped. */
export type TableEdit = Readonly<{
  id: string
  name: TableName | undefined
  change: TableChange
  keepsFiles?: boolean
}> &
  (Readonly<{ site: Site }> | Readonly<{ stored: StoredTable; oldName: TableName }>)

export type ExistingEdit = Extract<TableEdit, { stored: StoredTable }>

type Edit<Item> = Readonly<{ before: Item; after: Item }>

/** The net changes of a transaction. Immutable, so that a savepoint is just an earlier value. */
export type Edits = Readonly<{
  /** Whether each exists. */
  schemas: ReadonlyMap<string, Edit<boolean>>
  /** By identity. */
  tables: ReadonlyMap<string, TableEdit>
  entries: EntryChanges
}>

export const NO_EDITS: Edits = { schemas: new Map(), tables: new Map(), entries: EntryChanges.NONE }

export const baseOf = (edit: TableEdit): ChangeBase =>
  'site' in edit ? { storage: edit.site.storage, root: edit.site.root, metadata: edit.site.dropped } : edit.stored

export const keepsName = (edit: TableEdit): boolean =>
  'stored' in edit && edit.name !== undefined && isSameTable(edit.name, edit.oldName)

/** The one table that was there before and gets a new version. */
export function changedTable({ tables }: Edits): ExistingEdit | undefined {
  return [...tables.values()].find(
    (edit): edit is ExistingEdit => 'stored' in edit && !!edit.name && !edit.change.isEmpty,
  )
}

/** Whether there is more to commit than a new version of that table. */
export const changesCatalog = ({ schemas, tables, entries }: Edits): boolean =>
  schemas.size > 0 || !entries.isEmpty || ![...tables.values()].every(keepsName)

/** The listing that a transaction sees. It is `base` or `previous` if it equals either. */
export function editedListing(base: Listing, edits: Edits, previous: Listing | undefined): Listing {
  const edited = [...edits.tables.values()].filter((edit) => !keepsName(edit) || edit.change.alters)
  if (edited.length === 0 && !changesCatalog(edits)) return base
  const own = edited.flatMap((edit) => (edit.name ? definitionOf(edit, edit.name) : []))
  const [ids, names] = [new Set(edited.map(({ id }) => id)), new Set(own.map(keyOf))]
  const created = [...edits.schemas].flatMap(([schema, { after }]) => (after ? schema : []))
  const kept = base.schemas.filter((schema) => edits.schemas.get(schema)?.after !== false)
  const schemas = new Set([...kept, ...created, ...own.map(({ schema }) => schema)])
  const isShown = (table: TableName): boolean => schemas.has(table.schema) && !names.has(keyOf(table))
  const listing: Listing = {
    ...base,
    schemas: [...schemas],
    tables: [...base.tables.filter((table) => isShown(table) && !ids.has(table.id ?? '')), ...own],
    unreadable: base.unreadable.filter(isShown),
    sections: edits.entries.applyTo(base.sections).reusing((previous ?? base).sections),
  }
  return [previous, base].find((known) => isDeepStrictEqual(known, listing)) ?? listing
}

function definitionOf(edit: TableEdit, name: TableName): TableDefinition {
  const { storage, root, metadata } = baseOf(edit)
  const { definition } = icebergTable({ storage, root, name, metadata: edit.change.definitionOn(metadata) })
  // Counting the transaction's own rows would change the listing with every write.
  return { ...definition, id: edit.id, ...(metadata ? {} : { estimatedRows: undefined }) }
}

/** Fails with 40001 if others have changed what the edits were made from. */
export function checkEdits(listing: Listing, edits: Edits): void {
  for (const edit of edits.tables.values()) checkTable(listing, edits, edit)
  for (const [schema, { before, after }] of edits.schemas) {
    const others = [...listing.tables.filter(({ id = '' }) => !edits.tables.has(id)), ...listing.unreadable]
    const isInUse = others.some((table) => table.schema === schema)
    if (listing.schemas.includes(schema) !== before || (!after && isInUse)) {
      throw conflict(`Schema "${schema}" has been changed.`)
    }
  }
  const detail = edits.entries.conflictWith(listing.sections)
  if (detail) throw conflict(detail)
}

function checkTable(listing: Listing, edits: Edits, edit: TableEdit): void {
  if ('stored' in edit) {
    const { oldName } = edit
    const broken = listing.unreadable.find((table) => isSameTable(table, oldName))
    if (broken) throw broken.error
    if (!listing.tables.some((table) => table.id === edit.id && isSameTable(table, oldName))) {
      throw conflict(`Table "${oldName.name}" has been renamed or dropped.`)
    }
  }
  const { name } = edit
  if (!name) return
  const holder = listing.tables.find((table) => isSameTable(table, name))
  if (holder ? !edits.tables.has(holder.id ?? '') : listing.unreadable.some((table) => isSameTable(table, name))) {
    throw conflict(`Another table has been given the name "${name.name}".`)
  }
  if (!listing.schemas.includes(name.schema) && !edits.schemas.get(name.schema)?.after) {
    throw conflict(`Schema "${name.schema}" has been dropped.`)
  }
}
