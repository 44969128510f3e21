import { SqlError } from '../../../common/errors/index.js'
import { arePartsOfOneTable, dataFileStem, isDataFile, isHidden, isPartitionFolder } from '../../file-tables/index.js'
import { type FolderEntry, mapConcurrently, type Storage } from '../../storage/index.js'
import { distinctNames, SYSTEM_SCHEMA, type TableName } from '../../table/index.js'

/**
 * Where a table is, and of what kind. An Iceberg table comes with what its metadata folder held. One with a claim file
 * was made by a transaction, and exists only if the metastore lists it.
 */
export type TableLocation = Readonly<{ root: string }> &
  (
    | Readonly<{ kind: 'file' | 'folder' }>
    | Readonly<{ kind: 'iceberg'; metadataFiles: readonly string[]; isClaimed: boolean }>
  )

/** What the folders alone say. Tables have the names of their files and folders, which may clash. */
export type WarehouseLayout = Readonly<{
  /** A marked folder was made by a transaction, and does not by itself make a schema. */
  schemas: readonly Readonly<{ name: string; isMarked: boolean }>[]
  tables: readonly Readonly<{ name: TableName; location: TableLocation }>[]
}>

type NamedLocation = Readonly<{ name: string; location: TableLocation }>

export const DEFAULT_SCHEMA = 'public'
/** In the metadata folder of a table. It hides the table unless the metastore lists it. */
export const CLAIM_FILE = '_lakewire.claim'
/** In the folder of a schema. */
export const SCHEMA_MARK_FILE = '_lakewire.schema'

const SYSTEM_SCHEMAS = ['information_schema', SYSTEM_SCHEMA]
export const ICEBERG_METADATA = /\.metadata\.json(\.gz)?$|^version-hint\.|^snap-.*\.avro$/

export const claimFileOf = (root: string): string => `${root}/metadata/${CLAIM_FILE}`

/** A table's folder as the metastore records it. */
export const pathWithin = (warehouse: string, root: string): string => root.slice(warehouse.length + 1)

export async function findTables(storage: Storage, warehouse: string): Promise<WarehouseLayout> {
  const entries = await storage.list(warehouse)
  if (!entries) throw new SqlError('undefined_file', `warehouse "${warehouse}" does not exist or is not a folder`)
  const contents = await mapConcurrently(entries, (entry) => topLevel(storage, warehouse, entry))
  const folders = [...new Set([DEFAULT_SCHEMA, ...contents.map(({ schema }) => schema)])]
  const names = new Map(distinctNames(folders, SYSTEM_SCHEMAS).map((name, i) => [folders[i], name]))
  const marked = new Set(contents.flatMap(({ schema, isMarked }) => (isMarked ? schema : [])))
  return {
    schemas: [...names.values()].map((name) => ({ name, isMarked: marked.has(name) })),
    tables: contents.flatMap(({ schema, tables }) =>
      tables.map(({ name, location }) => ({ name: { schema: names.get(schema) as string, name }, location })),
    ),
  }
}

async function topLevel(
  storage: Storage,
  warehouse: string,
  entry: FolderEntry,
): Promise<{ schema: string; tables: NamedLocation[]; isMarked?: boolean }> {
  const { table, children } = await inspect(storage, warehouse, entry)
  if (
    !children ||
    (entry.name !== DEFAULT_SCHEMA && (await holdsOneTable(storage, `${warehouse}/${entry.name}`, children)))
  ) {
    return { schema: DEFAULT_SCHEMA, tables: table ? [table] : [] }
  }
  const inspected = await mapConcurrently(children, (child) => inspect(storage, `${warehouse}/${entry.name}`, child))
  const isMarked = children.some(({ name }) => name === SCHEMA_MARK_FILE)
  return { schema: entry.name, tables: inspected.flatMap(({ table }) => table ?? []), isMarked }
}

/** A folder at the top is a schema if it is empty, has a folder in it that is not a partition, or has unrelated files. */
export async function holdsOneTable(
  storage: Storage,
  folder: string,
  children: readonly FolderEntry[],
): Promise<boolean> {
  const visible = children.filter((entry) => !isHidden(entry))
  const folders = visible.filter(({ isFolder }) => isFolder)
  if (folders.length > 0) return folders.every(isPartitionFolder)
  return visible.some(isDataFile) && arePartsOfOneTable(storage, folder, visible)
}

/** The table that an entry would be and, for a folder that is not an Iceberg table, what is in it. */
async function inspect(
  storage: Storage,
  parent: string,
  entry: FolderEntry,
): Promise<{ table?: NamedLocation; children?: readonly FolderEntry[] }> {
  if (isHidden(entry)) return {}
  const { name } = entry
  const root = `${parent}/${name}`
  if (!entry.isFolder) {
    const stem = dataFileStem(name)
    return stem ? { table: { name: stem, location: { kind: 'file', root } } } : {}
  }
  const table: NamedLocation = { name, location: { kind: 'folder', root } }
  try {
    const metadata = await storage.list(`${root}/metadata`)
    const metadataFiles = metadata?.map((file) => file.name) ?? []
    const isClaimed = metadataFiles.includes(CLAIM_FILE)
    if (isClaimed || metadataFiles.some((file) => ICEBERG_METADATA.test(file))) {
      return { table: { name, location: { kind: 'iceberg', root, metadataFiles, isClaimed } } }
    }
    const children = await storage.list(root)
    // A table that is being claimed or converted has a metadata folder that is brand new, or holds only hidden files.
    const others = children?.filter((child) => !child.isFolder || child.name !== 'metadata')
    if (others?.length === children?.length || metadata?.every(isHidden) === false) return { table, children }
    return metadata && others?.length ? { table, children: others } : {}
  } catch {
    // Reading it as a table meets the same failure, which then concerns that table alone.
    return { table }
  }
}
