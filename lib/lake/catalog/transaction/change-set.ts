import type { ChangeBase, StoredTable, TableChange } from '../../iceberg/index.js'
import { type EntryChange, EntryChanges, type Sections } from '../../metastore/index.js'
import { isSameTable, type TableName } from '../../table/index.js'
import type { ReservedFolder } from '../store.js'

type ChangedTableParts = Readonly<{
  id: string
  /** Its name after the commit. Undefined once the table has been dropped. */
  name: TableName | undefined
  /** Its alterations and writes. */
  change: TableChange
  /** Whether a drop only hides the table. */
  keepsFiles: boolean
}>

/** A table that the transaction creates, or registers again. */
export type CreatedTable = ChangedTableParts & Readonly<{ kind: 'created'; folder: ReservedFolder }>

/** A table that was in the catalog before the transaction. */
export type ExistingTable = ChangedTableParts & Readonly<{ kind: 'existing'; stored: StoredTable; oldName: TableName }>

export type ChangedTable = CreatedTable | ExistingTable

/** Whether the schema existed before the transaction, and whether it does after it. */
type SchemaChange = Readonly<{ existed: boolean; exists: boolean }>

/**
 * The net changes of a transaction, which a store commits as a whole: those of any number of tables, and those of the
 * metastore's schemas and entries. Immutable, so that a savepoint is just an earlier value.
 */
export class ChangeSet {
  static readonly EMPTY = new ChangeSet(new Map(), new Map(), EntryChanges.NONE)

  private constructor(
    private readonly tablesById: ReadonlyMap<string, ChangedTable>,
    readonly schemas: ReadonlyMap<string, SchemaChange>,
    readonly entries: EntryChanges,
  ) {}

  get tables(): ChangedTable[] {
    return [...this.tablesById.values()]
  }

  /** The existing tables that get a new version of their metadata. */
  get updatedTables(): ExistingTable[] {
    return this.tables.filter(
      (table): table is ExistingTable => table.kind === 'existing' && table.name !== undefined && !table.change.isEmpty,
    )
  }

  /** The metastore also has the names of tables, so it changes when one is created, renamed or dropped. */
  get changesMetastore(): boolean {
    return this.schemas.size > 0 || !this.entries.isEmpty || !this.tables.every(keepsName)
  }

  table(id: string | undefined): ChangedTable | undefined {
    return id === undefined ? undefined : this.tablesById.get(id)
  }

  withTable(table: ChangedTable): ChangeSet {
    return new ChangeSet(new Map(this.tablesById).set(table.id, table), this.schemas, this.entries)
  }

  /** Creates a schema that does not exist, or drops one that does. */
  withSchema(schema: string, exists: boolean): ChangeSet {
    const existed = this.schemas.get(schema)?.existed ?? !exists
    return new ChangeSet(this.tablesById, new Map(this.schemas).set(schema, { existed, exists }), this.entries)
  }

  /** `base` is what the entry's new value was worked out from. */
  withEntry(change: EntryChange, base: Sections): ChangeSet {
    return new ChangeSet(this.tablesById, this.schemas, this.entries.with(change, base))
  }
}

export function createdTable(name: TableName, folder: ReservedFolder, change: TableChange): CreatedTable {
  const id = folder.idOf(change.definitionOn(folder.dropped)['table-uuid'] as string)
  return { kind: 'created', id, name, folder, change, keepsFiles: false }
}

/** The version of the table that the transaction's changes were made on. */
export function baseOf(table: ChangedTable): ChangeBase {
  switch (table.kind) {
    case 'created':
      return { storage: table.folder.storage, root: table.folder.root, metadata: table.folder.dropped }
    case 'existing':
      return table.stored
  }
}

export const keepsName = (table: ChangedTable): boolean =>
  table.kind === 'existing' && table.name !== undefined && isSameTable(table.name, table.oldName)
