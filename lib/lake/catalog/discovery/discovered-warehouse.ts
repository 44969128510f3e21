// Joins what the folders hold with what the metastore says of them, into the listing that clients see.
import { isDeepStrictEqual } from 'node:util'
import type { MetastoreContents, MetastoreVersion } from '../../metastore/index.js'
import { distinctNames, type TableName } from '../../table/index.js'
import type { Listing } from '../catalog.js'
import { nameKey } from '../store.js'
import type { DiscoveredTable } from './examine-table.js'
import { DEFAULT_SCHEMA, type WarehouseLayout } from './layout.js'

/** A table that is not hidden, with its identity and the name that clients see. */
export type ListedTable = DiscoveredTable & Readonly<{ id: string }>

type DiscoveryInputs = Readonly<{
  schemaFolders: WarehouseLayout['schemas']
  /** By path. It includes tables that have been dropped, or are not committed yet. */
  discovered: ReadonlyMap<string, DiscoveredTable>
  version: MetastoreVersion
}>

/** The result of one discovery. `listed` has the tables of `listing`, by `nameKey`. */
export type DiscoveredWarehouse = DiscoveryInputs &
  Readonly<{ listing: Listing; listed: ReadonlyMap<string, ListedTable> }>

/** The path is part of a table's identity, because a copy of its folder has the same UUID. */
export const tableId = (path: string, uuid: string | undefined): string => (uuid ? `${uuid}@${path}` : path)

/** Reuses the listing and the definitions of `before` wherever they are equal. Caches are keyed by those objects. */
export function discoveredWarehouse(
  inputs: DiscoveryInputs,
  before: DiscoveredWarehouse | undefined,
): DiscoveredWarehouse {
  const { contents } = inputs.version
  const tables = visibleTables([...inputs.discovered.values()], contents).map(([table, name]) =>
    listedAs(table, name, before?.listed.get(nameKey(name))),
  )
  const folders = inputs.schemaFolders.filter(({ name, isMarked }) => !isMarked && !contents.schemas.get(name)?.dropped)
  const declared = [...contents.schemas].flatMap(([name, { dropped }]) => (dropped ? [] : name))
  const inUse = tables.map(({ name }) => name.schema)
  const listing: Listing = {
    schemas: [...new Set([DEFAULT_SCHEMA, ...folders.map(({ name }) => name), ...declared, ...inUse])],
    tables: tables.flatMap((table) => (table.kind === 'read' ? [table.definition] : [])),
    unreadable: tables.flatMap((table) => (table.kind === 'unreadable' ? [{ ...table.name, error: table.error }] : [])),
    sections: before ? contents.sections.reusing(before.listing.sections) : contents.sections,
  }
  return {
    ...inputs,
    listing: before && isDeepStrictEqual(before.listing, listing) ? before.listing : listing,
    listed: new Map(tables.map((table) => [nameKey(table.name), table])),
  }
}

function listedAs(table: DiscoveredTable, name: TableName, before: ListedTable | undefined): ListedTable {
  switch (table.kind) {
    case 'unreadable':
      return { ...table, name, id: tableId(table.path, undefined) }
    case 'read': {
      const id = tableId(table.path, table.uuid)
      const definition = { ...table.definition, ...name, id }
      const isSame = before?.kind === 'read' && isDeepStrictEqual(before.definition, definition)
      return { ...table, name, id, definition: isSame ? before.definition : definition }
    }
  }
}

/** The tables that are not hidden, with distinct names. A name from the metastore wins over that of a folder. */
function visibleTables(
  tables: readonly DiscoveredTable[],
  contents: MetastoreContents,
): [DiscoveredTable, TableName][] {
  const schemas = new Map<string, { table: DiscoveredTable; name: string; isRecorded: boolean }[]>()
  for (const table of tables) {
    const recorded = contents.tables.get(table.path)
    // An entry is about one table, and not about another that some other engine has made in its place.
    const entry = table.kind === 'unreadable' || recorded?.uuid === table.uuid ? recorded : undefined
    if (entry ? entry.dropped : table.location.kind === 'iceberg' && table.location.isClaimed) continue
    const { schema, name } = entry ?? table.name
    if (!schemas.has(schema)) schemas.set(schema, [])
    schemas.get(schema)?.push({ table, name, isRecorded: entry !== undefined })
  }
  return [...schemas].flatMap(([schema, siblings]) => {
    const ranked = siblings.sort((a, b) => Number(b.isRecorded) - Number(a.isRecorded))
    const names = distinctNames(ranked.map(({ name }) => name))
    return ranked.map(({ table }, i): [DiscoveredTable, TableName] => [table, { schema, name: names[i] as string }])
  })
}
