import { SqlError } from '../../../common/errors/index.js'
import {
  type Alteration,
  type ChangeBase,
  icebergTable,
  type Maintenance,
  type MaintenanceReport,
  maintain,
  TableChange,
  type TableDesign,
  type TableState,
  type Write,
} from '../../iceberg/index.js'
import { isUnresolved } from '../../storage/index.js'
import { isSameTable, type Table, type TableName, type TableVersion } from '../../table/index.js'
import type { Listing } from '../catalog.js'
import { checkOneTableLimit } from '../commit/one-table-limit.js'
import { missingTable, nameKey, type SnapshotSummary, type Store, type StoreState, withId } from '../store.js'
import { baseOf, type ChangedTable, ChangeSet, createdTable } from './change-set.js'
import { changedListing } from './changed-listing.js'
import { checkNameIsFree, checkSchemaCanBeDropped, checkSchemaIsFree } from './names.js'
import type { CatalogSavepoint, CatalogTransaction, Operation, TransactionOptions, WriteTarget } from './transaction.js'
import { UncommittedFiles } from './uncommitted-files.js'
import { writeTarget } from './write-target.js'

/** A table as the transaction sees it, on top of one committed version. */
type Preview = Readonly<{ changed: ChangedTable; base: ChangeBase; state: TableState; table: Table }>

export function readOnlyGateway(): SqlError {
  return new SqlError('read_only_sql_transaction', 'cannot write through a read-only gateway')
}

/** Collects operations into a `ChangeSet`, shows it on top of the store, and has the store commit it. */
export class OpenTransaction implements CatalogTransaction {
  /** The changes after each operation. A mark is a length of this list. */
  private readonly history: ChangeSet[] = []
  private readonly uncommitted = new UncommittedFiles()
  private readonly previews = new Map<string, Preview>()
  private readonly targets = new WeakMap<WriteTarget, Preview>()
  /** By name: the state in which a table was last opened. An alteration that checks rows has checked those. */
  private readonly opened = new Map<string, StoreState>()
  /** The state of the last `list`. New values of entries are worked out from it, so conflicts are judged from it. */
  private listed: StoreState | undefined
  private pinned: StoreState | undefined
  private shown: Readonly<{ base: Listing; changes: ChangeSet; listing: Listing }> | undefined

  constructor(
    private readonly store: Store,
    private readonly options: TransactionOptions & Readonly<{ readOnly: boolean }>,
  ) {}

  get hasChanges(): boolean {
    return this.history.length > 0
  }

  private get changes(): ChangeSet {
    return this.history.at(-1) ?? ChangeSet.EMPTY
  }

  async list(): Promise<Listing> {
    this.listed = await this.state()
    return this.listingOn(this.listed)
  }

  async open(name: TableName, version?: TableVersion): Promise<Table> {
    const state = await this.state()
    const changed = this.ownTable(state, name)
    if (!changed) {
      this.opened.set(nameKey(name), state)
      return state.open(name, version)
    }
    const preview = await this.preview(changed, name)
    return version ? withId(icebergTable({ ...preview.state, name }, version), changed.id) : preview.table
  }

  invalidate(): void {
    this.store.invalidate()
  }

  close(): Promise<void> {
    return this.rollback()
  }

  async target(name: TableName): Promise<WriteTarget> {
    const changed = await this.tableToChange(await this.writableState(), name)
    // A statement that could not commit fails here, before it writes any file.
    this.store.checkCommittable(this.updating(changed))
    const preview = await this.preview(changed, name)
    const target = {
      ...writeTarget(preview.table, preview.state, preview.base.metadata),
      async maintain(task: Maintenance): Promise<MaintenanceReport | undefined> {
        if (changed.kind === 'existing' && changed.change.isEmpty)
          return maintain(await changed.stored.newest(), name.name, task)
        throw new SqlError(
          'active_sql_transaction',
          `cannot maintain table "${name.name}" while it has uncommitted changes`,
        )
      },
    }
    this.targets.set(target, preview)
    return target
  }

  async apply(operation: Operation): Promise<void> {
    const changes =
      operation.kind === 'write' ? this.write(operation.target, operation.write) : await this.define(operation)
    if (changes === this.changes) return
    this.store.checkCommittable(changes)
    this.history.push(changes)
  }

  mark(): CatalogSavepoint {
    return { position: this.history.length }
  }

  rollbackTo({ position }: CatalogSavepoint): Promise<void> {
    this.history.length = Math.min(position, this.history.length)
    return this.uncommitted.discardSince(position)
  }

  rollback(): Promise<void> {
    this.pinned = undefined
    this.listed = undefined
    return this.rollbackTo({ position: 0 })
  }

  async commit(summary: SnapshotSummary = {}): Promise<void> {
    const { changes } = this
    try {
      if (this.hasChanges) await this.store.commit(changes, summary)
      this.uncommitted.keep(changes)
    } catch (error) {
      if (isUnresolved(error)) this.uncommitted.keep(changes)
      throw error
    } finally {
      await this.rollback()
    }
  }

  private async state(isFresh = false): Promise<StoreState> {
    if (this.pinned) return this.pinned
    if (!this.options.repeatableRead) return isFresh ? this.store.freshState() : this.store.state()
    const state = await this.store.freshState()
    this.pinned ??= state
    return this.pinned
  }

  private async writableState(): Promise<StoreState> {
    if (this.options.readOnly) throw readOnlyGateway()
    return this.state(true)
  }

  private listingOn({ listing: base }: StoreState): Listing {
    const { changes, shown } = this
    if (changes === ChangeSet.EMPTY) return base
    if (shown?.base === base && shown.changes === changes) return shown.listing
    this.shown = { base, changes, listing: changedListing(base, changes, shown?.listing) }
    return this.shown.listing
  }

  /** Undefined if the transaction has not touched the table of this name. */
  private ownTable({ listing }: StoreState, name: TableName): ChangedTable | undefined {
    const { tables } = this.changes
    if (tables.length === 0) return undefined
    const own = tables.find((table) => table.name && isSameTable(table.name, name))
    const listed = listing.tables.find((table) => isSameTable(table, name))
    if (!own && this.changes.table(listed?.id)) throw missingTable(name)
    return own
  }

  private async tableToChange(state: StoreState, name: TableName): Promise<ChangedTable> {
    const own = this.ownTable(state, name)
    if (own) return own
    const { id, table: stored } = await state.openForWrite(name)
    return { kind: 'existing', id, name, oldName: name, stored, change: TableChange.NONE, keepsFiles: false }
  }

  private async currentBase(table: ChangedTable): Promise<ChangeBase> {
    return table.kind === 'existing' && !this.options.repeatableRead ? table.stored.newest() : baseOf(table)
  }

  private async preview(changed: ChangedTable, name: TableName): Promise<Preview> {
    const base = await this.currentBase(changed)
    const last = this.previews.get(changed.id)
    if (last?.changed === changed && last.base.metadata === base.metadata) return last
    const state = await changed.change.previewOn(base)
    const preview = { changed, base, state, table: withId(icebergTable({ ...state, name }), changed.id) }
    this.previews.set(changed.id, preview)
    return preview
  }

  /** The changes with a table that is written to or altered, and so gets a new version. */
  private updating(table: ChangedTable): ChangeSet {
    checkOneTableLimit(this.changes, table)
    return this.changes.withTable(table)
  }

  private write(target: WriteTarget, write: Write): ChangeSet {
    const read = this.targets.get(target)
    if (!read) throw new SqlError('internal_error', 'the target of a write belongs to another transaction')
    this.uncommitted.addFiles(this.history.length, read.base.storage, write.added)
    // A rollback to a savepoint may have undone the table's changes, or its creation, since the target was made.
    const table =
      this.changes.table(read.changed.id) ??
      (read.changed.kind === 'existing' ? { ...read.changed, change: TableChange.NONE } : undefined)
    if (!table?.name) throw missingTable(target.table.definition)
    if (changesNoRows(write)) return this.changes
    return this.updating({ ...table, change: table.change.writing(read.base.metadata, write) })
  }

  private async define(operation: Exclude<Operation, { kind: 'write' }>): Promise<ChangeSet> {
    if (operation.kind === 'place-table') this.uncommitted.addFolder(this.history.length, operation.folder)
    const state = await this.writableState()
    const listing = this.listingOn(state)
    const { changes } = this
    switch (operation.kind) {
      case 'create-schema':
        checkSchemaIsFree(listing, operation.schema)
        return changes.withSchema(operation.schema, true)
      case 'drop-schema':
        checkSchemaCanBeDropped(listing, operation.schema)
        return changes.withSchema(operation.schema, false)
      case 'set-entry':
        return changes.withEntry(operation, (this.listed ?? state).listing.sections)
      case 'create-table':
        checkNameIsFree(listing, operation.table)
        return changes.withTable(await this.create(operation.table, operation.design))
      case 'place-table':
        checkNameIsFree(listing, operation.table)
        return changes.withTable(createdTable(operation.table, operation.folder, TableChange.of(operation.updates)))
      case 'create-external-table':
        throw new SqlError('feature_not_supported', `cannot keep external tables in schema "${operation.table.schema}"`)
      case 'convert-table':
        await state.convert(operation.table)
        return changes
      case 'drop-table':
        return changes.withTable({ ...(await this.tableToChange(state, operation.table)), name: undefined })
      case 'keep-files':
        return changes.withTable({ ...(await this.tableToChange(state, operation.table)), keepsFiles: true })
      case 'rename-table': {
        const table = await this.tableToChange(state, operation.table)
        checkNameIsFree(listing, operation.to)
        return changes.withTable({ ...table, name: operation.to })
      }
      case 'alter-table':
        return this.updating(await this.alter(await this.tableToChange(state, operation.table), operation.alterations))
    }
  }

  private async create(name: TableName, design: TableDesign): Promise<ChangedTable> {
    const folder = await this.store.reserve(name)
    try {
      const table = createdTable(name, folder, TableChange.creating(folder.root, design))
      this.uncommitted.addFolder(this.history.length, folder)
      return table
    } catch (error) {
      await folder.release()
      throw error
    }
  }

  private async alter(table: ChangedTable, alterations: readonly Alteration[]): Promise<ChangedTable> {
    if (table.kind === 'created') return { ...table, change: table.change.altering(undefined, alterations) }
    const { oldName } = table
    const previewed = this.previews.get(table.id)?.base.metadata
    const checked = previewed ?? (await this.opened.get(nameKey(oldName))?.openForWrite(oldName))?.table.metadata
    const stored = this.options.repeatableRead ? table.stored : await table.stored.newest()
    return { ...table, stored, change: table.change.altering(stored.metadata, alterations, checked) }
  }
}

const changesNoRows = (write: Write): boolean =>
  write.added.length === 0 && (write.kind === 'append' || (write.kind === 'delta' && write.removed.length === 0))
