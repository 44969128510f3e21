import { randomUUID } from 'node:crypto'
import { SqlError } from '../../../common/errors/index.js'
import { EXTERNAL_TABLES, type ExternalTableEntry } from '../../metastore/index.js'
import type { Table, TableName, TableVersion } from '../../table/index.js'
import type { Catalog, Listing } from '../catalog.js'
import type { SnapshotSummary } from '../store.js'
import { checkNameIsFree, checkSchemaCanBeDropped } from '../transaction/names.js'
import type {
  CatalogSavepoint,
  CatalogTransaction,
  Operation,
  WritableCatalog,
  WriteTarget,
} from '../transaction/transaction.js'
import { damagedEntry, type ExternalTables } from './external-tables.js'

/** Shows the external tables among a catalog's own, and lets its transactions create, rename and drop them. */
export function withExternalTables(catalog: WritableCatalog, externals: ExternalTables): WritableCatalog {
  const shown = new ExternalCatalog(catalog, externals)
  return {
    ...catalog,
    list: () => shown.list(),
    open: (name, version) => shown.open(name, version),
    invalidate: () => shown.invalidate(),
    begin: (options) => new ExternalTransaction(catalog.begin(options), externals),
  }
}

class ExternalCatalog<Inner extends Catalog> implements Catalog {
  constructor(
    protected readonly inner: Inner,
    protected readonly externals: ExternalTables,
  ) {}

  async list(): Promise<Listing> {
    return this.externals.addTo(await this.inner.list())
  }

  async open(name: TableName, version?: TableVersion): Promise<Table> {
    const entry = await this.entryNamed(name)
    return entry ? this.externals.open(entry, version) : this.inner.open(name, version)
  }

  invalidate(): void {
    this.externals.invalidate()
    this.inner.invalidate()
  }

  close(): Promise<void> {
    return this.inner.close()
  }

  protected async entryNamed(name: TableName): Promise<ExternalTableEntry | undefined> {
    const listing = await this.inner.list()
    const entry = EXTERNAL_TABLES.get(listing, name)
    if (!entry && EXTERNAL_TABLES.has(listing, name)) throw damagedEntry(name)
    return entry
  }
}

class ExternalTransaction extends ExternalCatalog<CatalogTransaction> implements CatalogTransaction {
  get hasChanges(): boolean {
    return this.inner.hasChanges
  }

  async apply(operation: Operation): Promise<void> {
    const { kind } = operation
    if (kind === 'create-table' || kind === 'create-external-table') checkNameIsFree(await this.list(), operation.table)
    if (kind === 'rename-table') checkNameIsFree(await this.list(), operation.to)
    if (kind === 'drop-schema') checkSchemaCanBeDropped(await this.list(), operation.schema)
    if (kind === 'alter-table' || kind === 'convert-table') await this.#refuseExternal(operation.table)
    if (kind === 'create-external-table') {
      const entry = { id: randomUUID(), table: operation.table, spec: operation.spec }
      await this.externals.open(entry)
      return this.inner.apply(EXTERNAL_TABLES.set(entry.table, entry))
    }
    if (kind === 'drop-table' && (await this.#isExternal(operation.table))) {
      return this.inner.apply(EXTERNAL_TABLES.set(operation.table, undefined))
    }
    const renamed = kind === 'rename-table' && (await this.entryNamed(operation.table))
    if (!renamed) return this.inner.apply(operation)
    await this.inner.apply(EXTERNAL_TABLES.set(operation.table, undefined))
    await this.inner.apply(EXTERNAL_TABLES.set(operation.to, { ...renamed, table: operation.to }))
  }

  async target(name: TableName): Promise<WriteTarget> {
    await this.#refuseExternal(name)
    return this.inner.target(name)
  }

  mark(): CatalogSavepoint {
    return this.inner.mark()
  }

  rollbackTo(mark: CatalogSavepoint): Promise<void> {
    return this.inner.rollbackTo(mark)
  }

  commit(summary?: SnapshotSummary): Promise<void> {
    return this.inner.commit(summary)
  }

  rollback(): Promise<void> {
    return this.inner.rollback()
  }

  async #isExternal(name: TableName): Promise<boolean> {
    return EXTERNAL_TABLES.has(await this.inner.list(), name)
  }

  async #refuseExternal(name: TableName): Promise<void> {
    if (!(await this.#isExternal(name))) return
    throw new SqlError('wrong_object_type', `cannot change external table "${name.name}"`, {
      detail: 'External tables are read-only.',
    })
  }
}
