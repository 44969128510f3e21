import { isDeepStrictEqual } from 'node:util'
import { LRUCache } from 'lru-cache'
import { SqlError, toSqlError } from '../../../common/errors/index.js'
import { EXTERNAL_TABLES, type ExternalTableEntry } from '../../metastore/index.js'
import { isRemote, mapConcurrently, normalizeLocation, type Storage } from '../../storage/index.js'
import type { Table, TableName, TableVersion } from '../../table/index.js'
import type { Listing } from '../catalog.js'
import { MAX_AGE_MS } from '../discovery/discovery-cache.js'
import { findExternalSource, type TableSource } from '../discovery/table-source.js'
import { extendListing } from '../extend-catalog.js'
import { withId } from '../store.js'

type DiscoveredExternalTable =
  | Readonly<{ kind: 'read'; table: Table; source: TableSource }>
  | Readonly<{ kind: 'unreadable'; name: TableName; error: SqlError }>

const MAX_TABLES = 4096

export function damagedEntry({ name }: TableName): SqlError {
  return new SqlError('data_corrupted', `the definition of external table "${name}" is damaged`, {
    hint: 'Drop the table and create it again.',
  })
}

/** Discovers the files of the tables that CREATE EXTERNAL TABLE has declared. */
export class ExternalTables {
  private readonly discoveries = new LRUCache<
    string,
    Readonly<{ begun: number; found: Promise<DiscoveredExternalTable> }>
  >({
    max: MAX_TABLES,
  })
  // The embedded PostgreSQL caches plans by listing, so one that has not changed must stay the same object.
  private readonly extended = new WeakMap<
    Listing,
    Readonly<{ found: readonly DiscoveredExternalTable[]; listing: Listing }>
  >()
  private invalidated = Number.NEGATIVE_INFINITY

  constructor(
    private readonly storage: Storage,
    private readonly warehouse: string,
  ) {}

  /** External tables hide any others that have since taken their names. */
  async addTo(base: Listing): Promise<Listing> {
    const names = EXTERNAL_TABLES.keys(base)
    if (names.length === 0) return base
    const entries = EXTERNAL_TABLES.entries(base).map(([, entry]) => entry)
    const found = await mapConcurrently(entries, (entry) => this.recent(entry))
    const before = this.extended.get(base)
    if (before?.found.every((one, i) => one === found[i])) return before.listing
    const damaged = names.filter((name) => !EXTERNAL_TABLES.get(base, name))
    const listing = extendListing(
      base,
      found.flatMap((one) => (one.kind === 'read' ? one.table.definition : [])),
      [
        ...found.flatMap((one) => (one.kind === 'unreadable' ? { ...one.name, error: one.error } : [])),
        ...damaged.map((name) => ({ ...name, error: damagedEntry(name) })),
      ],
    )
    this.extended.set(base, { found, listing })
    return listing
  }

  /** With the files of this moment, unless their columns are no longer those that were listed. */
  async open(entry: ExternalTableEntry, version?: TableVersion): Promise<Table> {
    const listed = await this.recent(entry)
    const current = await this.discover(entry)
    if (current.kind === 'unreadable') throw current.error
    if (version) return withId(await current.source.open(entry.table, version), entry.id)
    const columnsOf = ({ definition }: Table): unknown => definition.columns
    return listed.kind === 'unreadable' || isDeepStrictEqual(columnsOf(listed.table), columnsOf(current.table))
      ? current.table
      : listed.table
  }

  invalidate(): void {
    this.invalidated = performance.now()
  }

  private recent(entry: ExternalTableEntry): Promise<DiscoveredExternalTable> {
    const last = this.discoveries.get(JSON.stringify(entry))
    return last && last.begun > Math.max(performance.now() - MAX_AGE_MS, this.invalidated)
      ? last.found
      : this.discover(entry)
  }

  private discover(entry: ExternalTableEntry): Promise<DiscoveredExternalTable> {
    const key = JSON.stringify(entry)
    const found = this.examine(entry, this.discoveries.get(key)?.found)
    this.discoveries.set(key, { begun: performance.now(), found })
    return found
  }

  private async examine(
    { id, table, spec: stored }: ExternalTableEntry,
    earlier?: Promise<DiscoveredExternalTable>,
  ): Promise<DiscoveredExternalTable> {
    const before = await earlier
    try {
      const spec = { ...stored, location: this.resolve(stored.location) }
      const source = await findExternalSource(this.storage, spec)
      if (before?.kind === 'read' && before.source.fingerprint === source.fingerprint) return before
      return { kind: 'read', source, table: withId(await source.open(table), id) }
    } catch (thrown) {
      const error = toSqlError(thrown)
      return before?.kind === 'unreadable' && before.error.message === error.message
        ? before
        : { kind: 'unreadable', name: table, error }
    }
  }

  private resolve(location: string): string {
    return normalizeLocation(
      location.startsWith('/') || isRemote(location) ? location : `${this.warehouse}/${location}`,
    )
  }
}
