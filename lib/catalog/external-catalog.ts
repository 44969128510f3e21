import { randomUUID } from 'node:crypto'
import { SqlError } from '../errors/index.js'
import { isSameTable, notIceberg, type Table, type TableName } from '../table/index.js'
import type { Catalog, Json } from './catalog.js'
import { NO_EDITS } from './edits.js'
import { EXTERNAL_SECTION, type ExternalEntry, type ExternalTables, externalEntries } from './external-tables.js'
import { checkNameIsFree, withSchema } from './naming.js'
import type { Operation, Transaction, WritableCatalog } from './transaction.js'

/** Shows the external tables among a catalog's own, and lets its transactions create, rename and drop them. */
export function withExternalTables(catalog: WritableCatalog, externals: ExternalTables): WritableCatalog {
  return { ...catalog, ...reading(catalog, externals), begin: (options) => writing(catalog.begin(options), externals) }
}

async function entryNamed(catalog: Catalog, name: TableName): Promise<ExternalEntry | undefined> {
  return externalEntries(await catalog.list()).find(({ table }) => isSameTable(table, name))
}

function reading(catalog: Catalog, externals: ExternalTables): Catalog {
  return {
    list: async () => externals.addTo(await catalog.list()),
    async open(name, version): Promise<Table> {
      const entry = await entryNamed(catalog, name)
      if (entry && version) throw notIceberg(name.name)
      return entry ? externals.open(entry) : catalog.open(name, version)
    },
    invalidate(): void {
      externals.invalidate()
      catalog.invalidate()
    },
    close: () => catalog.close(),
  }
}

function writing(transaction: Transaction, externals: ExternalTables): Transaction {
  const shown = reading(transaction, externals)

  /** Keyed by name, so that of two transactions that take one name the later fails. */
  function store({ schema, name }: TableName, entry: ExternalEntry | undefined): Promise<void> {
    const value = entry as Json | undefined
    return transaction.apply({
      kind: 'set-entry',
      section: EXTERNAL_SECTION,
      key: JSON.stringify([schema, name]),
      value,
    })
  }

  async function refuseExternal(name: TableName): Promise<void> {
    if (!(await entryNamed(transaction, name))) return
    throw new SqlError('wrong_object_type', `cannot change external table "${name.name}"`, {
      detail: 'External tables are read-only.',
    })
  }

  async function apply(operation: Operation): Promise<void> {
    const { kind } = operation
    if (kind === 'create-table' || kind === 'create-external-table')
      checkNameIsFree(await shown.list(), operation.table)
    if (kind === 'rename-table') checkNameIsFree(await shown.list(), operation.to)
    if (kind === 'drop-schema') withSchema(NO_EDITS, await shown.list(), operation.schema, false)
    if (kind === 'alter-table' || kind === 'convert-table') await refuseExternal(operation.table)
    if (kind === 'create-external-table') {
      const entry = { id: randomUUID(), table: operation.table, spec: operation.spec }
      await externals.open(entry)
      return store(entry.table, entry)
    }
    const entry = (kind === 'drop-table' || kind === 'rename-table') && (await entryNamed(transaction, operation.table))
    if (!entry) return transaction.apply(operation)
    await store(entry.table, undefined)
    if (kind === 'rename-table') await store(operation.to, { ...entry, table: operation.to })
  }

  return {
    ...shown,
    get hasChanges(): boolean {
      return transaction.hasChanges
    },
    apply,
    target: (name) => refuseExternal(name).then(() => transaction.target(name)),
    mark: () => transaction.mark(),
    rollbackTo: (mark) => transaction.rollbackTo(mark),
    commit: (summary) => transaction.commit(summary),
    rollback: () => transaction.rollback(),
  }
}
