import { randomUUID } from 'node:crypto'
import { SqlError } from '../../common/errors/index.js'
import type { Json } from '../metastore/index.js'
import { isSameTable, type Table, type TableName, type TableVersion } from '../table/index.js'
import type { Catalog, Listing } from './catalog.js'
import { NO_EDITS } from './edits.js'
import { EXTERNAL_SECTION, type ExternalEntry, type ExternalTables, externalEntries } from './external-tables.js'
import { checkNameIsFree, withSchema } from './naming.js'
import type { CatalogSavepoint, CatalogTransaction, Operation, WritableCatalog, WriteTarget } from './transaction.js'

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

  protected async entryNamed(name: TableName): Promise<ExternalEntry | undefined> {
    return externalEntries(await this.inner.list()).find(({ table }) => isSameTable(table, name))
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
    if (kind === 'drop-schema') withSchema(NO_EDITS, await this.list(), operation.schema, false)
    if (kind === 'alter-table' || kind === 'convert-table') await this.#refuseExternal(operation.table)
    if (kind === 'create-external-table') {
      const entry = { id: randomUUID(), table: operation.table, spec: operation.spec }
      await this.externals.open(entry)
      return this.#store(entry.table, entry)
    }
    const entry = (kind === 'drop-table' || kind === 'rename-table') && (await this.entryNamed(operation.table))
    if (!entry) return this.inner.apply(operation)
    await this.#store(entry.table, undefined)
    if (kind === 'rename-table') await this.#store(operation.to, { ...entry, table: operation.to })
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

  commit(summary?: Readonly<Record<string, string>>): Promise<void> {
    return this.inner.commit(summary)
  }

  rollback(): Promise<void> {
    return this.inner.rollback()
  }

  /** Keyed by name, so that of two transactions that take one name the later fails. */
  #store({ schema, name }: TableName, entry: ExternalEntry | undefined): Promise<void> {
    const key = JSON.stringify([schema, name])
    return this.inner.apply({ kind: 'set-entry', section: EXTERNAL_SECTION, key, value: entry as Json | undefined })
  }

  async #refuseExternal(name: TableName): Promise<void> {
    if (!(await this.entryNamed(name))) return
    throw new SqlError('wrong_object_type', `cannot change external table "${name.name}"`, {
      detail: 'External tables are read-only.',
    })
  }
}
