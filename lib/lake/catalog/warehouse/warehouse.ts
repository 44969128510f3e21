import { isDeepStrictEqual } from 'node:util'
import { LRUCache } from 'lru-cache'
import { SqlError } from '../../../common/errors/index.js'
import { adoptFiles, PathTable, pathVersionOf, readMetadata } from '../../iceberg/index.js'
import { MetastoreLog } from '../../metastore/index.js'
import type { Storage } from '../../storage/index.js'
import { EVERY_ROW, type Table, type TableName, type TableVersion } from '../../table/index.js'
import type { Listing } from '../catalog.js'
import { removeTableFolder } from '../commit/cleanup.js'
import { WarehouseCommitter } from '../commit/committer.js'
import { type DiscoveredWarehouse, type ListedTable, tableId } from '../discovery/discovered-warehouse.js'
import { DiscoveryCache } from '../discovery/discovery-cache.js'
import { pathWithin } from '../discovery/layout.js'
import { findSource, type TableSource } from '../discovery/table-source.js'
import {
  alreadyIceberg,
  missingTable,
  nameKey,
  type ReservedFolder,
  type SnapshotSummary,
  type Store,
  type StoreState,
  withId,
} from '../store.js'
import type { ChangeSet } from '../transaction/change-set.js'
import { claimFolder } from './placement.js'
import { TableFolders } from './table-folders.js'

const MAX_TABLES = 64

type ReadableListedTable = Extract<ListedTable, { kind: 'read' }>

/** The tables under one folder, by the names that its layout and its metastore give them. */
export class Warehouse implements Store {
  readonly folders: TableFolders
  private readonly log: MetastoreLog
  private readonly discovery: DiscoveryCache
  private readonly committer: WarehouseCommitter
  private readonly tables = new LRUCache<string, Table>({ max: MAX_TABLES })

  constructor(
    private readonly storage: Storage,
    private readonly location: string,
  ) {
    this.log = new MetastoreLog(storage, location)
    this.discovery = new DiscoveryCache(storage, location, this.log)
    this.committer = new WarehouseCommitter(storage, location, this.log, this.discovery)
    const { discovery, committer } = this
    this.folders = new TableFolders(storage, location, { warehouse: this, discovery, committer })
  }

  async list(): Promise<Listing> {
    return (await this.discovery.recent()).listing
  }

  async open(name: TableName, version?: TableVersion): Promise<Table> {
    return (await this.state()).open(name, version)
  }

  invalidate(): void {
    this.discovery.invalidate()
  }

  async close(): Promise<void> {
    await this.discovery.idle()
    this.tables.clear()
  }

  async state(): Promise<StoreState> {
    return this.stateOf(await this.discovery.recent())
  }

  async freshState(): Promise<StoreState> {
    return this.stateOf(await this.discovery.fresh())
  }

  async reserve(name: TableName): Promise<ReservedFolder> {
    return this.reservedAt(await claimFolder(this.storage, this.location, name))
  }

  reservedAt(root: string): ReservedFolder {
    return {
      storage: this.storage,
      root,
      idOf: (uuid) => tableId(pathWithin(this.location, root), uuid),
      release: () => removeTableFolder(this.storage, root).catch(() => undefined),
    }
  }

  /** A warehouse can commit whatever a transaction can hold. */
  checkCommittable(): void {}

  commit(changes: ChangeSet, summary: SnapshotSummary): Promise<void> {
    return this.committer.commit(changes, summary)
  }

  private stateOf({ listing, listed }: DiscoveredWarehouse): StoreState {
    const readable = (name: TableName): ReadableListedTable => {
      const found = listed.get(nameKey(name))
      if (!found) throw missingTable(name)
      if (found.kind === 'unreadable') throw found.error
      return found
    }
    return {
      listing,
      open: async (name, version) => {
        const found = readable(name)
        if (version) return withId(await found.source.open(found.name, version), found.id)
        return found.location.kind === 'iceberg' ? this.load(found, found.source) : this.reopenFiles(found)
      },
      convert: async (name) => this.convert(readable(name)),
      openForWrite: async (name) => ({ id: readable(name).id, table: await this.pathTable(readable(name)) }),
    }
  }

  async pathTable({ name, location, source }: ReadableListedTable): Promise<PathTable> {
    const { storage, discovery } = this
    if (source.kind !== 'iceberg') {
      throw new SqlError('wrong_object_type', `cannot change table "${name.name}": it is not an Iceberg table`, {
        detail: 'Tables of plain files are read-only.',
        hint: 'ALTER TABLE ... EXECUTE convert_to_iceberg turns a folder of Parquet files into an Iceberg table.',
      })
    }
    const { file } = source
    if (pathVersionOf(file.location) === undefined) {
      throw new SqlError('feature_not_supported', `cannot change table "${name.name}": it belongs to another catalog`, {
        detail: 'That catalog would not see a commit made by path, and the history of the table would fork.',
        hint: 'Configure the catalog, and change the table through it.',
      })
    }
    await this.log.recordOutcome()
    const options = { storage, root: location.root, onVersion: (table: PathTable) => discovery.showVersion(table) }
    return new PathTable(options, file, await readMetadata(storage, file))
  }

  private async convert(found: ReadableListedTable): Promise<void> {
    const { name, location } = found
    if (location.kind === 'iceberg') throw alreadyIceberg(name)
    if (location.kind === 'file') {
      throw new SqlError('wrong_object_type', `cannot convert table "${name.name}": it is a single file`, {
        hint: 'Move the file into a folder of its own.',
      })
    }
    const table = await ((await findSource(this.storage, location)) ?? found.source).open(name)
    const request = { columns: table.definition.columns.map((column) => column.name), filter: EVERY_ROW }
    const plan = await table.planScan(request, new AbortController().signal)
    await adoptFiles(this.storage, location.root, plan).finally(() => this.invalidate())
  }

  /** Plain files are overwritten in place, so what discovery saw of them may be gone. */
  private async reopenFiles(found: ReadableListedTable): Promise<Table> {
    const current = await findSource(this.storage, found.location)
    if (current?.fingerprint !== found.source.fingerprint) this.invalidate()
    if (!current) throw missingTable(found.name)
    const table = await this.load(found, current)
    const hasSameColumns = isDeepStrictEqual(table.definition.columns, found.definition.columns)
    return hasSameColumns ? table : this.load(found, found.source)
  }

  /** An unchanged table stays the same object, because its scans are cached by it. */
  private async load({ name, id }: ListedTable, source: TableSource): Promise<Table> {
    const key = `${nameKey(name)}\0${source.fingerprint}`
    const table = this.tables.get(key) ?? withId(await source.open(name), id)
    this.tables.set(key, table)
    return table
  }
}
