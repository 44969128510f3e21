import { SQLSTATE, SqlError } from '../../../common/errors/index.js'
import { type MetadataFile, type PathTable, pathVersionOf, readMetadata, type TableState } from '../../iceberg/index.js'
import type { Storage } from '../../storage/index.js'
import type { TableName } from '../../table/index.js'
import type { Listing } from '../catalog.js'
import type { WarehouseCommitter } from '../commit/committer.js'
import type { DiscoveryCache } from '../discovery/discovery-cache.js'
import { missingTable, nameKey, type ReservedFolder } from '../store.js'
import { claimFolder, claimFolderAt, removeStagingMarker, writeStagingMarker } from './placement.js'
import type { Warehouse } from './warehouse.js'

/** A version of an Iceberg table, with the file that holds it. */
export type TableWithFile = TableState & Readonly<{ file: MetadataFile }>

/** The warehouse by itself, without other catalogs and external tables. */
export type Inventory = Readonly<{
  listing: Listing
  icebergTables: readonly TableName[]
  /** Where its tables of every kind are, those that are hidden too. */
  locations: readonly Readonly<{ location: string; isHidden: boolean }>[]
}>

type TableFoldersOptions = Readonly<{
  warehouse: Warehouse
  discovery: DiscoveryCache
  committer: WarehouseCommitter
}>

/** The warehouse as other engines need it, which read and write the files of its tables themselves. */
export class TableFolders {
  constructor(
    readonly storage: Storage,
    readonly location: string,
    private readonly parts: TableFoldersOptions,
  ) {}

  async inventory(): Promise<Inventory> {
    const { listing, listed, discovered } = await this.parts.discovery.fresh()
    const shown = new Set([...listed.values()].map(({ path }) => path))
    return {
      listing,
      icebergTables: [...listed.values()].flatMap(({ name, location }) => (location.kind === 'iceberg' ? name : [])),
      locations: [...discovered].map(([path, { location }]) => ({
        location: location.root,
        isHidden: !shown.has(path),
      })),
    }
  }

  /** Has whatever any gateway has committed. Fails if the name has passed to another table than that with this id. */
  async newest(name: TableName, id: string | undefined): Promise<TableWithFile> {
    const { storage } = this
    const table = (await this.parts.discovery.fresh()).listed.get(nameKey(name))
    if (table?.kind === 'unreadable') throw table.error
    if (table?.source.kind !== 'iceberg' || table.id !== id) throw missingTable(name)
    const { file } = table.source
    if (pathVersionOf(file.location) === undefined) {
      return { storage, root: table.location.root, file, metadata: await readMetadata(storage, file) }
    }
    // What is a conflict for a writer means here that the table has gone.
    return (await this.parts.warehouse.pathTable(table))
      .newest()
      .catch((error) => Promise.reject(error.code === SQLSTATE.serialization_failure ? missingTable(name) : error))
  }

  /** Makes attempts on the newest version until one returns true. It queues with this gateway's transactions. */
  commit(name: TableName, id: string, attempt: (newest: PathTable) => Promise<boolean>): Promise<void> {
    const { discovery, warehouse, committer } = this.parts
    return committer.commitToTable(id, async () => {
      const table = (await discovery.fresh()).listed.get(nameKey(name))
      if (table?.id !== id || table.kind === 'unreadable') throw missingTable(name)
      return attempt(await (await warehouse.pathTable(table)).newest())
    })
  }

  /** Reserves a folder for a new table: `wanted`, or else the one that CREATE TABLE would choose. */
  async reserve(name: TableName, wanted: string | undefined): Promise<ReservedFolder> {
    const { storage, location } = this
    if (wanted === undefined) return this.reservedAt(await claimFolder(storage, location, name))
    if (await claimFolderAt(storage, location, wanted)) return this.reservedAt(wanted)
    throw new SqlError('invalid_parameter_value', `cannot create a table in "${wanted}"`, {
      hint: 'Leave the location out, or name a new folder directly in the warehouse or in the folder of a schema.',
    })
  }

  /** Marks a reserved folder as staged by the role `holder`, which may commit the table through any gateway. */
  markStaged(holder: number, { root }: ReservedFolder): Promise<void> {
    return writeStagingMarker(this.storage, root, holder)
  }

  /** The folder that `holder` has staged. Only one caller ever gets it. */
  async takeStaged(holder: number, root: string): Promise<ReservedFolder | undefined> {
    return (await removeStagingMarker(this.storage, root, holder)) ? this.reservedAt(root) : undefined
  }

  /** Keeps a table's files through a drop, until the returned function is called. */
  hold(id: string): () => Promise<void> {
    return this.parts.committer.cleanup.readers.add(id)
  }

  reservedAt(root: string): ReservedFolder {
    return this.parts.warehouse.reservedAt(root)
  }
}
