import type { Catalog } from '../../lake/catalog/index.js'
import { isSameTable, SYSTEM_SCHEMA, type Table, type TableDefinition } from '../../lake/table/index.js'
import type { Analysis, Caller } from '../../postgres/embedded/index.js'
import type { TrackedCaller } from '../query/index.js'

/** A table of `sys`. Its rows depend on who asks, even through another role's view. */
export type SystemTable = Readonly<{ definition: TableDefinition; tableFor(caller: Caller): Table }>

/** The caller, with a catalog that can also open the system tables that its statement reads. */
export function addSystemTables(
  caller: TrackedCaller,
  { tables }: Analysis,
  all: readonly SystemTable[],
): TrackedCaller {
  if (!tables.some(({ table }) => table.schema === SYSTEM_SCHEMA)) return caller
  const { catalog } = caller
  const added = all.map((table) => table.tableFor(caller))
  const extended: Catalog = {
    list: () => catalog.list(),
    open: async (name, version) =>
      added.find(({ definition }) => isSameTable(definition, name)) ?? catalog.open(name, version),
    invalidate: () => catalog.invalidate(),
    close: () => catalog.close(),
  }
  return { ...caller, catalog: extended }
}
