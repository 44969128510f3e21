import type {
  CatalogSavepoint,
  CatalogTransaction,
  Listing,
  Operation,
  WritableCatalog,
  WriteTarget,
} from '../../lake/catalog/index.js'
import { relationOf } from '../../lake/metastore/index.js'
import type { Table, TableName, TableVersion } from '../../lake/table/index.js'
import { TEMPORARY_SCHEMA } from '../../postgres/embedded/index.js'
import { CurrentAccess } from './current-access.js'
import { TemporarySpace } from './temporary.js'

type SessionMark = CatalogSavepoint & Readonly<{ temporary?: CatalogSavepoint }>

/** What a session's statements see and change: its transaction on the warehouse, and its temporary objects. */
export class SessionCatalog implements CatalogTransaction {
  readonly #warehouse: WritableCatalog
  readonly #access = new CurrentAccess()
  /** By their identities: the tables that the session may be reading. */
  readonly #held = new Map<string, () => Promise<void>>()
  #begun: CatalogTransaction | undefined
  #isPinned = false
  #temporary: TemporarySpace | undefined
  #merged: Readonly<{ persistent: Listing; temporary: Listing; listing: Listing }> | undefined

  constructor(warehouse: WritableCatalog) {
    this.#warehouse = warehouse
  }

  get #persistent(): CatalogTransaction {
    this.#begun ??= this.#warehouse.begin({ repeatableRead: this.#isPinned })
    return this.#begun
  }

  get hasChanges(): boolean {
    return this.#persistent.hasChanges || this.#temporary?.changes.mark().position !== this.#temporary?.kept.position
  }

  /** Only while nothing has been changed. */
  begin(repeatableRead: boolean): void {
    this.#begun = undefined
    this.#isPinned = repeatableRead
    this.#access.rollbackTo(0)
  }

  async list(): Promise<Listing> {
    const own = await this.#persistent.list()
    const persistent =
      this.#isPinned || this.#access.hasChanges ? this.#access.over(own, await this.#warehouse.list()) : own
    if (!this.#temporary) return persistent
    const temporary = await this.#temporary.changes.list()
    if (this.#merged?.persistent !== persistent || this.#merged.temporary !== temporary) {
      const tables = [...persistent.tables, ...temporary.tables]
      const listing = { ...persistent, tables, sections: persistent.sections.withEntriesOf(temporary.sections) }
      this.#merged = { persistent, temporary, listing }
    }
    return this.#merged.listing
  }

  async open(name: TableName, version?: TableVersion): Promise<Table> {
    const table = await this.#holderOf(name.schema).open(name, version)
    const { id } = table.definition
    if (id && !this.#held.has(id)) this.#held.set(id, this.#warehouse.folders.hold(id))
    return table
  }

  /** For when nothing reads the tables that were opened. The files of those that have been dropped can go. */
  async releaseTables(): Promise<void> {
    const releases = [...this.#held.values()]
    this.#held.clear()
    for (const release of releases) await release()
  }

  target(name: TableName): Promise<WriteTarget> {
    return this.#holderOf(name.schema).target(name)
  }

  async apply(operation: Operation): Promise<void> {
    const schema = schemaOf(operation)
    if (schema === TEMPORARY_SCHEMA) this.#temporary ??= await TemporarySpace.open()
    const isLastingEntry = operation.kind === 'set-entry' && schema !== TEMPORARY_SCHEMA
    const [committed, { position }] = [isLastingEntry && (await this.#warehouse.list()), this.#persistent.mark()]
    await this.#holderOf(schema).apply(operation)
    if (committed) this.#access.note(operation, position, committed)
  }

  mark(): SessionMark {
    return { ...this.#persistent.mark(), temporary: this.#temporary?.changes.mark() }
  }

  async rollbackTo(mark: SessionMark): Promise<void> {
    this.#access.rollbackTo(mark.position)
    await this.#persistent.rollbackTo(mark)
    await this.#temporary?.changes.rollbackTo(mark.temporary ?? this.#temporary.kept)
  }

  async commit(summary?: Readonly<Record<string, string>>): Promise<void> {
    try {
      await this.#temporary?.beforeCommit()
      if (this.#begun?.hasChanges) await this.#begun.commit(summary)
      if (this.#temporary) this.#temporary.kept = this.#temporary.changes.mark()
    } finally {
      await this.rollback()
    }
  }

  async rollback(): Promise<void> {
    if (this.#begun?.hasChanges) await this.#begun.rollback()
    this.begin(false)
    if (!this.#temporary) return
    await this.#temporary.changes.rollbackTo(this.#temporary.kept)
    if (await this.#temporary.isEmpty()) await this.close()
  }

  invalidate(): void {
    this.#warehouse.invalidate()
  }

  /** As part of the transaction. */
  async dropTemporary(): Promise<void> {
    await this.#temporary?.dropAll()
  }

  /** Removes the temporary objects for good. */
  async close(): Promise<void> {
    const temporary = this.#temporary
    this.#temporary = undefined
    await temporary?.remove()
  }

  #holderOf(schema: string | undefined): CatalogTransaction {
    return (schema === TEMPORARY_SCHEMA && this.#temporary?.changes) || this.#persistent
  }
}

function schemaOf(operation: Operation): string | undefined {
  if ('table' in operation) return operation.table.schema
  if ('target' in operation) return operation.target.table.definition.schema
  return operation.kind === 'set-entry' ? relationOf(operation)?.schema : undefined
}
