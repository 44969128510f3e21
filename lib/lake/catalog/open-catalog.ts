import type { SqlError } from '../../common/errors/index.js'
import { isS3, normalizeLocation, type Storage, storageFor } from '../storage/index.js'
import type { StorageSettings } from '../table/index.js'
import { withExternalTables } from './external/external-catalog.js'
import { ExternalTables } from './external/external-tables.js'
import { Federation } from './federation.js'
import { RestCatalog } from './rest/rest-catalog.js'
import type { RestCatalogSettings } from './rest/settings.js'
import type { Store } from './store.js'
import { OpenTransaction } from './transaction/open-transaction.js'
import type { WritableCatalog } from './transaction/transaction.js'
import type { TableFolders } from './warehouse/table-folders.js'
import { Warehouse } from './warehouse/warehouse.js'

export type CatalogOptions = StorageSettings &
  Readonly<{
    warehouse: string
    storage?: Storage
    readOnly?: boolean
    catalogs?: Readonly<Record<string, RestCatalogSettings>>
    /** Told when one of `catalogs` begins to fail. */
    onFailure?(error: SqlError): void
  }>

function openStore({
  warehouse,
  storage,
  s3,
  cache,
  catalogs = {},
  onFailure = () => {},
}: CatalogOptions): Readonly<{ store: Store; externals: ExternalTables; folders: TableFolders }> {
  const location = normalizeLocation(warehouse)
  const settings = { s3: s3 ?? (isS3(location) ? {} : undefined), cache }
  const files = storage ?? storageFor(location, settings)
  const own = new Warehouse(files, location)
  const others = Object.entries(catalogs).map(
    ([name, one]) => new RestCatalog({ name, settings: one, storage: settings, onFailure }),
  )
  return {
    store: others.length > 0 ? new Federation(own, others) : own,
    externals: new ExternalTables(files, location),
    folders: own.folders,
  }
}

/** Fails if the warehouse cannot be listed. */
export async function openCatalog(options: CatalogOptions): Promise<WritableCatalog> {
  const catalog = createCatalog(options)
  await catalog.list().catch((error) => catalog.close().then(() => Promise.reject(error)))
  return catalog
}

/** Nothing is read until it is asked for. */
export function createCatalog({ readOnly = false, ...options }: CatalogOptions): WritableCatalog {
  const { store, externals, folders } = openStore(options)
  const catalog: WritableCatalog = {
    folders,
    list: () => store.list(),
    open: (name, version) => store.open(name, version),
    invalidate: () => store.invalidate(),
    close: () => store.close(),
    begin: (given) => new OpenTransaction(store, { readOnly, ...given }),
  }
  return withExternalTables(catalog, externals)
}
