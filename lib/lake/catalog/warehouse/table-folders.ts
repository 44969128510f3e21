import { SQLSTATE, SqlError } from '../../../common/errors/index.js'
import { type MetadataFile, type PathTable, pathVersionOf, readMetadata, type TableState } from '../../iceberg/index.js'
import type { Storage } from '../../storage/index.js'
import type { TableName } from '../../table/index.js'
import type { Listing } from '../catalog.js'
import type { WarehouseCommitter } from '../commit/committer.js'
import type { IdentifiedTable } from '../discovery/discovery.js'
import type { DiscoveryCache } from '../discovery/discovery-cache.js'
import { keyOf, missingTable, type Site } from '../store.js'
import { claimFolder, claimFolderAt, removeStagingMarker, writeStagingMarker } from './placement.js'
import type { Warehouse } from './warehouse.js'

/** A version of an Iceberg table, with the file that holds it. */
export type FiledTable = TableState & Readonly<{ file: MetadataFile }>

/** The warehouse by itself, without other catalogs and external tables. */
export type Inventory = Readonly<{
  listing: Listing
  icebergTables: readonly TableName[]
  /** Where its tables of every kind are, those that are hidden too. */
  places: readonly Readonly<{ location: string; isHidden: boolean }>[]
}>

type TableFoldersOptions = Readonly<{
  warehouse: Warehouse
  discoveries: DiscoveryCache
  committer: WarehouseCommitter
}>

const isIceberg = ({ place }: IdentifiedTable): boolean => place.kind === 'iceberg'

/** The warehouse as other engines need it, which read and write the files of its tables themselves. */
export class TableFolders {
  constructor(
    readonly storage: Storage,
    readonly location: string,
    private readonly parts: TableFoldersOptions,
  ) {}

  async inventory(): Promise<Inventory> {
    const { listing, members, findings } = await this.parts.discoveries.fresh()
    const shown = new Set([...members.values()].map(({ key }) => key))
    return {
      listing,
      icebergTables: [...members.values()].filter(isIceberg).map(({ name }) => name),
      places: [...findings].map(([key, { place }]) => ({ location: place.location, isHidden: !shown.has(key) })),
    }
  }

  /** Has whatever any gateway has committed. Fails if the name has passed to another table than that with this id. */
  async newest(name: TableName, id: string | undefined): Promise<FiledTable> {
    const { storage } = this
    const member = (await this.parts.discoveries.fresh()).members.get(keyOf(name))
    if (member && 'error' in member) throw member.error
    const file = member?.handle.file
    if (!file || member.id !== id) throw missingTable(name)
    if (pathVersionOf(file.location) === undefined) {
      return { storage, root: member.place.location, file, metadata: await readMetadata(storage, file) }
    }
    // What is a conflict for a writer means here that the table has gone.
    return (await this.parts.warehouse.pathTable(member))
      .newest()
      .catch((error) => Promise.reject(error.code === SQLSTATE.serialization_failure ? missingTable(name) : error))
  }

  /** Makes attempts at a commit on the newest version until one returns true, in turn with this gateway's transactions. */
  commit(name: TableName, id: string, attempt: (newest: PathTable) => Promise<boolean>): Promise<void> {
    const { discoveries, warehouse, committer } = this.parts
    return committer.inTurn(id, async () => {
      const member = (await discoveries.fresh()).members.get(keyOf(name))
      if (member?.id !== id || 'error' in member) throw missingTable(name)
      return attempt(await (await warehouse.pathTable(member)).newest())
    })
  }

  /** Hides a folder for a new table: the one that is wanted, or else one like those of SQL's tables. */
  async claim(name: TableName, wanted: string | undefined): Promise<Site> {
    const { storage, location } = this
    if (wanted === undefined) return this.siteAt(await claimFolder(storage, location, name))
    if (await claimFolderAt(storage, location, wanted)) return this.siteAt(wanted)
    throw new SqlError('invalid_parameter_value', `cannot create a table in "${wanted}"`, {
      hint: 'Leave the location out, or name a new folder directly in the warehouse or in the folder of a schema.',
    })
  }

  /** Keeps a claimed folder for `holder`, who may come back for it through any gateway. */
  keepFor(holder: number, { root }: Site): Promise<void> {
    return writeStagingMarker(this.storage, root, holder)
  }

  /** The folder that was kept for `holder`. Only one caller ever gets it. */
  async takeKept(holder: number, root: string): Promise<Site | undefined> {
    return (await removeStagingMarker(this.storage, root, holder)) ? this.siteAt(root) : undefined
  }

  /** Keeps a table's files through a drop, until the returned function is called. */
  hold(id: string): () => Promise<void> {
    return this.parts.committer.readers.add(id)
  }

  siteAt(root: string): Site {
    return this.parts.warehouse.siteAt(root)
  }
}
