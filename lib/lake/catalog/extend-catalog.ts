import { LRUCache } from 'lru-cache'
import { isSameTable, notIceberg, type Table, type TableDefinition, type TableName } from '../table/index.js'
import type { Catalog, Listing } from './catalog.js'

const MAX_EXTENSIONS = 64

// The embedded PostgreSQL caches plans by listing, so equal extensions of one listing must be one object.
const extensions = new WeakMap<Listing, LRUCache<string, Listing>>()

/** A catalog with some more tables, and their schemas. They hide any of its own that have their names. */
export function extendCatalog(catalog: Catalog, tables: readonly Table[]): Catalog {
  const definitions = tables.map(({ definition }) => definition)
  const key = JSON.stringify(definitions)
  return {
    async list(): Promise<Listing> {
      const listing = await catalog.list()
      const known = extensions.get(listing) ?? new LRUCache({ max: MAX_EXTENSIONS })
      const extended = known.get(key) ?? extendListing(listing, definitions)
      extensions.set(listing, known.set(key, extended))
      return extended
    },
    async open(name, version): Promise<Table> {
      const added = tables.find(({ definition }) => isSameTable(definition, name))
      if (added && version) throw notIceberg(name.name)
      return added ?? catalog.open(name, version)
    },
    invalidate: () => catalog.invalidate(),
    close: () => catalog.close(),
  }
}

export function extendListing(
  listing: Listing,
  tables: readonly TableDefinition[],
  unreadable: Listing['unreadable'] = [],
): Listing {
  const added = [...tables, ...unreadable]
  const isKept = (table: TableName): boolean => !added.some((one) => isSameTable(one, table))
  return {
    ...listing,
    schemas: [...new Set([...listing.schemas, ...added.map(({ schema }) => schema)])],
    tables: [...listing.tables.filter(isKept), ...tables],
    unreadable: [...listing.unreadable.filter(isKept), ...unreadable],
  }
}
