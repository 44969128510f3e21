import { isDeepStrictEqual } from 'node:util'
import { LRUCache } from 'lru-cache'
import { SqlError } from '../../../common/errors/index.js'
import { adoptFiles, PathTable, pathVersionOf, readMetadata } from '../../iceberg/index.js'
import { MetastoreLog } from '../../metastore/index.js'
import type { Storage } from '../../storage/index.js'
import { EVERY_ROW, type Table, type TableName, type TableVersion } from '../../table/index.js'
import type { Listing } from '../catalog.js'
import { WarehouseCommitter } from '../commit/committer.js'
import { type Discovery, type IdentifiedTable, type TableDescription, tableId } from '../discovery/discovery.js'
import { DiscoveryCache } from '../discovery/discovery-cache.js'
import { findHandle, type TableHandle } from '../discovery/table-source.js'
import { alreadyIceberg, keyOf, missingTable, type Site, type Store, type StoreView, withId } from '../store.js'
import type { Edits } from '../transaction/change-set.js'
import { claimFolder } from './placement.js'
import { TableFolders } from './table-folders.js'

const MAX_TABLES = 64

/** The tables under one folder, by the names that its layout and its document give them. */
export class Warehouse implements Store {
  readonly folders: TableFolders
  private readonly log: MetastoreLog
  private readonly discoveries: DiscoveryCache
  private readonly committer: WarehouseCommitter
  private readonly tables = new LRUCache<string, Table>({ max: MAX_TABLES })

  constructor(
    private readonly storage: Storage,
    private readonly location: string,
  ) {
    this.log = new MetastoreLog(storage, location)
    this.discoveries = new DiscoveryCache(storage, location, this.log)
    this.committer = new WarehouseCommitter(storage, this.log, this.discoveries)
    const { discoveries, committer } = this
    this.folders = new TableFolders(storage, location, { warehouse: this, discoveries, committer })
  }

  async list(): Promise<Listing> {
    return (await this.discoveries.recent()).listing
  }

  async open(name: TableName, version?: TableVersion): Promise<Table> {
    return (await this.view()).open(name, version)
  }

  invalidate(): void {
    this.discoveries.invalidate()
  }

  async close(): Promise<void> {
    await this.discoveries.idle()
    this.tables.clear()
  }

  async view(): Promise<StoreView> {
    return this.viewOf(await this.discoveries.recent())
  }

  async freshView(): Promise<StoreView> {
    return this.viewOf(await this.discoveries.fresh())
  }

  async reserve(name: TableName): Promise<Site> {
    return this.siteAt(await claimFolder(this.storage, this.location, name))
  }

  siteAt(root: string): Site {
    return {
      storage: this.storage,
      root,
      idOf: (uuid) => tableId(this.discoveries.keyOf(root), uuid),
      release: () => this.committer.removeTable(root).catch(() => undefined),
    }
  }

  admit(): void {}

  commit(edits: Edits, summary: Readonly<Record<string, string>>): Promise<void> {
    return this.committer.commit(edits, summary)
  }

  private viewOf({ listing, members }: Discovery): StoreView {
    const readable = (name: TableName): IdentifiedTable & TableDescription => {
      const member = members.get(keyOf(name))
      if (!member) throw missingTable(name)
      if ('error' in member) throw member.error
      return member
    }
    return {
      listing,
      open: async (name, version) => {
        const member = readable(name)
        if (version) return withId(await member.handle.open(member.name, version), member.id)
        return member.place.kind === 'iceberg' ? this.load(member, member.handle) : this.reopenFiles(member)
      },
      convert: async (name) => this.convert(readable(name)),
      stored: async (name) => ({ id: readable(name).id, table: await this.pathTable(readable(name)) }),
    }
  }

  async pathTable({ name, place, handle: { file } }: IdentifiedTable & TableDescription): Promise<PathTable> {
    const { storage, discoveries } = this
    if (!file) {
      throw new SqlError('wrong_object_type', `cannot change table "${name.name}": it is not an Iceberg table`, {
        detail: 'Tables of plain files are read-only.',
        hint: 'ALTER TABLE ... EXECUTE convert_to_iceberg turns a folder of Parquet files into an Iceberg table.',
      })
    }
    if (pathVersionOf(file.location) === undefined) {
      throw new SqlError('feature_not_supported', `cannot change table "${name.name}": it belongs to another catalog`, {
        detail: 'That catalog would not see a commit made by path, and the history of the table would fork.',
        hint: 'Configure the catalog, and change the table through it.',
      })
    }
    await this.log.settle()
    const home = { storage, root: place.location, onVersion: (table: PathTable) => discoveries.note(table) }
    return new PathTable(home, file, await readMetadata(storage, file))
  }

  private async convert(member: IdentifiedTable & TableDescription): Promise<void> {
    const { name, place } = member
    if (place.kind === 'iceberg') throw alreadyIceberg(name)
    if (place.kind === 'file') {
      throw new SqlError('wrong_object_type', `cannot convert table "${name.name}": it is a single file`, {
        hint: 'Move the file into a folder of its own.',
      })
    }
    const table = await ((await findHandle(this.storage, place)) ?? member.handle).open(name)
    const request = { columns: table.definition.columns.map((column) => column.name), filter: EVERY_ROW }
    const plan = await table.planScan(request, new AbortController().signal)
    await adoptFiles(this.storage, place.location, plan).finally(() => this.invalidate())
  }

  /** Plain files are overwritten in place, so what the listing saw of them may be gone. */
  private async reopenFiles(member: IdentifiedTable & TableDescription): Promise<Table> {
    const current = await findHandle(this.storage, member.place)
    if (current?.fingerprint !== member.handle.fingerprint) this.invalidate()
    if (!current) throw missingTable(member.name)
    const table = await this.load(member, current)
    const hasSameColumns = isDeepStrictEqual(table.definition.columns, member.definition.columns)
    return hasSameColumns ? table : this.load(member, member.handle)
  }

  /** An unchanged table stays the same object, by which its scans are remembered. */
  private async load({ name, id }: IdentifiedTable, handle: TableHandle): Promise<Table> {
    const key = `${keyOf(name)}\0${handle.fingerprint}`
    const table = this.tables.get(key) ?? withId(await handle.open(name), id)
    this.tables.set(key, table)
    return table
  }
}
