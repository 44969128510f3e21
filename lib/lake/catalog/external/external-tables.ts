import { isDeepStrictEqual } from 'node:util'
import { LRUCache } from 'lru-cache'
import { SqlError, toSqlError } from '../../../common/errors/index.js'
import { EXTERNAL_TABLES, type ExternalTableEntry } from '../../metastore/index.js'
import { isRemote, mapConcurrently, normalizeLocation, type Storage } from '../../storage/index.js'
import type { Table, TableName, TableVersion } from '../../table/index.js'
import type { Listing } from '../catalog.js'
import { findExternalHandle, type TableHandle } from '../discovery/table-source.js'
import { extendListing } from '../extend-catalog.js'
import { withId } from '../store.js'

type OpenedExternalTable =
  Readonly<{ table: Table; handle: TableHandle }> | Readonly<{ error: SqlError; handle?: undefined }>

/** No look at a table's files is relied on for longer. */
const MAX_AGE_MS = 1800
const MAX_TABLES = 4096

export function damagedEntry({ name }: TableName): SqlError {
  return new SqlError('data_corrupted', `the definition of external table "${name}" is damaged`, {
    hint: 'Drop the table and create it again.',
  })
}

/** Makes tables of the entries that CREATE EXTERNAL TABLE has left in a listing. */
export class ExternalTables {
  private readonly looks = new LRUCache<string, Readonly<{ begun: number; found: Promise<OpenedExternalTable> }>>({
    max: MAX_TABLES,
  })
  // The mirror keeps its plans by listing, so one that has not changed must stay the same object.
  private readonly extended = new WeakMap<
    Listing,
    Readonly<{ found: readonly OpenedExternalTable[]; listing: Listing }>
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
      found.flatMap((one) => ('table' in one ? one.table.definition : [])),
      [
        ...found.flatMap((one, i) =>
          'error' in one ? { ...(entries[i] as ExternalTableEntry).table, error: one.error } : [],
        ),
        ...damaged.map((name) => ({ ...name, error: damagedEntry(name) })),
      ],
    )
    this.extended.set(base, { found, listing })
    return listing
  }

  /** With the files of this moment, unless their columns are no longer those that were listed. */
  async open(entry: ExternalTableEntry, version?: TableVersion): Promise<Table> {
    const listed = await this.recent(entry)
    const current = await this.look(entry)
    if ('error' in current) throw current.error
    if (version) return withId(await current.handle.open(entry.table, version), entry.id)
    const columnsOf = ({ definition }: Table): unknown => definition.columns
    return 'error' in listed || isDeepStrictEqual(columnsOf(listed.table), columnsOf(current.table))
      ? current.table
      : listed.table
  }

  invalidate(): void {
    this.invalidated = performance.now()
  }

  private recent(entry: ExternalTableEntry): Promise<OpenedExternalTable> {
    const last = this.looks.get(JSON.stringify(entry))
    return last && last.begun > Math.max(performance.now() - MAX_AGE_MS, this.invalidated)
      ? last.found
      : this.look(entry)
  }

  private look(entry: ExternalTableEntry): Promise<OpenedExternalTable> {
    const key = JSON.stringify(entry)
    const found = this.find(entry, this.looks.get(key)?.found)
    this.looks.set(key, { begun: performance.now(), found })
    return found
  }

  private async find(
    { id, table, spec: stored }: ExternalTableEntry,
    earlier?: Promise<OpenedExternalTable>,
  ): Promise<OpenedExternalTable> {
    const before = await earlier
    try {
      const spec = { ...stored, location: this.resolve(stored.location) }
      const handle = await findExternalHandle(this.storage, spec)
      if (before && before.handle?.fingerprint === handle.fingerprint) return before
      return { handle, table: withId(await handle.open(table), id) }
    } catch (thrown) {
      const error = toSqlError(thrown)
      return before && 'error' in before && before.error.message === error.message ? before : { error }
    }
  }

  private resolve(location: string): string {
    return normalizeLocation(
      location.startsWith('/') || isRemote(location) ? location : `${this.warehouse}/${location}`,
    )
  }
}
