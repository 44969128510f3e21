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
import { keyOf, missingTable, type Store, type StoreView, withId } from '../store.js'
import { baseOf, changedTable, type Edits, editedListing, NO_EDITS, type TableEdit } from './change-set.js'
import { checkNameIsFree, withSchema } from './names.js'
import type { CatalogSavepoint, CatalogTransaction, Operation, TransactionOptions, WriteTarget } from './transaction.js'
import { UncommittedFiles } from './uncommitted-files.js'
import { writeTarget } from './write-target.js'

/** A table as the transaction sees it, on top of one committed version. */
type Preview = Readonly<{ edit: TableEdit; base: ChangeBase; state: TableState; table: Table }>

export function readOnlyGateway(): SqlError {
  return new SqlError('read_only_sql_transaction', 'cannot write through a read-only gateway')
}

export class OpenTransaction implements CatalogTransaction {
  /** The edits after each operation. A mark is a length of this list. */
  private readonly history: Edits[] = []
  private readonly uncommitted = new UncommittedFiles()
  private readonly previews = new Map<string, Preview>()
  private readonly targets = new WeakMap<WriteTarget, Preview>()
  /** By name: the view in which a table was last opened, and so its rows last seen. */
  private readonly opened = new Map<string, StoreView>()
  /** An entry's new value was worked out from the last listing, which is therefore what must not have changed. */
  private listed: StoreView | undefined
  private pinned: StoreView | undefined
  private shown: Readonly<{ base: Listing; edits: Edits; listing: Listing }> | undefined

  constructor(
    private readonly store: Store,
    private readonly options: TransactionOptions & Readonly<{ readOnly: boolean }>,
  ) {}

  get hasChanges(): boolean {
    return this.history.length > 0
  }

  private get edits(): Edits {
    return this.history.at(-1) ?? NO_EDITS
  }

  async list(): Promise<Listing> {
    this.listed = await this.view()
    return this.listingOn(this.listed)
  }

  async open(name: TableName, version?: TableVersion): Promise<Table> {
    const view = await this.view()
    const edit = this.ownEdit(view, name)
    if (!edit) {
      this.opened.set(keyOf(name), view)
      return view.open(name, version)
    }
    const { state, table } = await this.preview(edit, name)
    return version ? withId(icebergTable({ ...state, name }, version), edit.id) : table
  }

  invalidate(): void {
    this.store.invalidate()
  }

  close(): Promise<void> {
    return this.rollback()
  }

  async target(name: TableName): Promise<WriteTarget> {
    const edit = await this.editOf(await this.writableView(), name)
    this.checkOnlyChanged(edit)
    this.store.admit(this.withTable(edit))
    const preview = await this.preview(edit, name)
    const target = {
      ...writeTarget(preview.table, preview.state, preview.base.metadata),
      async maintain(task: Maintenance): Promise<MaintenanceReport | undefined> {
        if ('stored' in edit && edit.change.isEmpty) return maintain(await edit.stored.newest(), name.name, task)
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
    const edits =
      operation.kind === 'write' ? this.write(operation.target, operation.write) : await this.define(operation)
    if (edits === this.edits) return
    this.store.admit(edits)
    this.history.push(edits)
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

  async commit(summary: Readonly<Record<string, string>> = {}): Promise<void> {
    const { edits } = this
    try {
      if (this.hasChanges) await this.store.commit(edits, summary)
      this.uncommitted.handOver(edits)
    } catch (error) {
      if (isUnresolved(error)) this.uncommitted.handOver(edits)
      throw error
    } finally {
      await this.rollback()
    }
  }

  private async view(isFresh = false): Promise<StoreView> {
    if (this.pinned) return this.pinned
    if (!this.options.repeatableRead) return isFresh ? this.store.freshView() : this.store.view()
    const view = await this.store.freshView()
    this.pinned ??= view
    return this.pinned
  }

  private async writableView(): Promise<StoreView> {
    if (this.options.readOnly) throw readOnlyGateway()
    return this.view(true)
  }

  private listingOn({ listing: base }: StoreView): Listing {
    const { edits, shown } = this
    if (edits === NO_EDITS) return base
    if (shown?.base === base && shown.edits === edits) return shown.listing
    this.shown = { base, edits, listing: editedListing(base, edits, shown?.listing) }
    return this.shown.listing
  }

  /** Undefined if the transaction has not touched the table of this name. */
  private ownEdit(view: StoreView, name: TableName): TableEdit | undefined {
    const { tables } = this.edits
    if (tables.size === 0) return undefined
    const own = [...tables.values()].find((edit) => edit.name && isSameTable(edit.name, name))
    const holder = view.listing.tables.find((table) => isSameTable(table, name))
    if (!own && tables.has(holder?.id ?? '')) throw missingTable(name)
    return own
  }

  private async editOf(view: StoreView, name: TableName): Promise<TableEdit> {
    const own = this.ownEdit(view, name)
    if (own) return own
    const { id, table } = await view.stored(name)
    return { id, name, oldName: name, stored: table, change: TableChange.NONE }
  }

  private async currentBase(edit: TableEdit): Promise<ChangeBase> {
    return 'stored' in edit && !this.options.repeatableRead ? edit.stored.newest() : baseOf(edit)
  }

  private async preview(edit: TableEdit, name: TableName): Promise<Preview> {
    const base = await this.currentBase(edit)
    const last = this.previews.get(edit.id)
    if (last?.edit === edit && last.base.metadata === base.metadata) return last
    const state = await edit.change.previewOn(base)
    const preview = { edit, base, state, table: withId(icebergTable({ ...state, name }), edit.id) }
    this.previews.set(edit.id, preview)
    return preview
  }

  private withTable(edit: TableEdit): Edits {
    return { ...this.edits, tables: new Map(this.edits.tables).set(edit.id, edit) }
  }

  /** Iceberg commits one table at a time, and other engines must never see half of a transaction. */
  private checkOnlyChanged(edit: TableEdit): void {
    const changed = changedTable(this.edits)
    if ('site' in edit || !changed || changed.id === edit.id) return
    throw new SqlError('feature_not_supported', 'cannot change more than one existing table in a transaction', {
      detail: `This transaction has already changed table "${changed.name?.name}".`,
      hint: `Commit before changing table "${edit.name?.name}".`,
    })
  }

  private write(target: WriteTarget, write: Write): Edits {
    const begun = this.targets.get(target)
    if (!begun) throw new SqlError('internal_error', 'the target of a write belongs to another transaction')
    this.uncommitted.addFiles(this.history.length, begun.base.storage, write.added)
    const edit = this.edits.tables.get(begun.edit.id) ?? ('stored' in begun.edit ? begun.edit : undefined)
    if (!edit?.name) throw missingTable(target.table.definition)
    const isIdle =
      write.added.length === 0 && (write.kind === 'append' || (write.kind === 'delta' && write.removed.length === 0))
    if (isIdle) return this.edits
    this.checkOnlyChanged(edit)
    const change = this.edits.tables.has(edit.id) ? edit.change : TableChange.NONE
    return this.withTable({ ...edit, change: change.writing(begun.base.metadata, write) })
  }

  private async define(operation: Exclude<Operation, { kind: 'write' }>): Promise<Edits> {
    if (operation.kind === 'place-table') this.uncommitted.addSite(this.history.length, operation.site)
    const view = await this.writableView()
    const listing = this.listingOn(view)
    switch (operation.kind) {
      case 'create-schema':
      case 'drop-schema':
        return withSchema(this.edits, listing, operation.schema, operation.kind === 'create-schema')
      case 'set-entry':
        return { ...this.edits, entries: this.edits.entries.with(operation, (this.listed ?? view).listing.sections) }
      case 'create-table':
        checkNameIsFree(listing, operation.table)
        return this.withTable(await this.create(operation.table, operation.design))
      case 'place-table': {
        const { table: name, site } = operation
        checkNameIsFree(listing, name)
        const change = TableChange.of(operation.updates)
        return this.withTable({
          id: site.idOf(change.definitionOn(site.dropped)['table-uuid'] as string),
          name,
          change,
          site,
        })
      }
      case 'create-external-table':
        throw new SqlError('feature_not_supported', `cannot keep external tables in schema "${operation.table.schema}"`)
      case 'convert-table':
        await view.convert(operation.table)
        return this.edits
      case 'drop-table':
        return this.withTable({ ...(await this.editOf(view, operation.table)), name: undefined })
      case 'keep-files':
        return this.withTable({ ...(await this.editOf(view, operation.table)), keepsFiles: true })
      case 'rename-table': {
        const edit = await this.editOf(view, operation.table)
        checkNameIsFree(listing, operation.to)
        return this.withTable({ ...edit, name: operation.to })
      }
      case 'alter-table':
        return this.withTable(await this.alter(await this.editOf(view, operation.table), operation.alterations))
    }
  }

  private async create(name: TableName, design: TableDesign): Promise<TableEdit> {
    const site = await this.store.reserve(name)
    try {
      const change = TableChange.creating(site.root, design)
      this.uncommitted.addSite(this.history.length, site)
      return { id: site.idOf(change.definitionOn(undefined)['table-uuid'] as string), name, change, site }
    } catch (error) {
      await site.release()
      throw error
    }
  }

  private async alter(edit: TableEdit, alterations: readonly Alteration[]): Promise<TableEdit> {
    this.checkOnlyChanged(edit)
    if ('site' in edit) return { ...edit, change: edit.change.altering(undefined, alterations) }
    const previewed = this.previews.get(edit.id)?.base.metadata
    const checked = previewed ?? (await this.opened.get(keyOf(edit.oldName))?.stored(edit.oldName))?.table.metadata
    const stored = this.options.repeatableRead ? edit.stored : await edit.stored.newest()
    return { ...edit, stored, change: edit.change.altering(stored.metadata, alterations, checked) }
  }
}
