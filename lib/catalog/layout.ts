import { SqlError } from '../errors/index.js'
import { arePartsOfOneTable, dataFileStem, isDataFile, isHidden, isPartitionFolder } from '../files/index.js'
import { type Entry, mapConcurrently, type Storage } from '../storage/index.js'
import { distinctNames, type TableName } from '../table/index.js'

/** Where a table is, and of what kind. An Iceberg table comes with what its metadata folder held. */
export type Place = Readonly<{ location: string }> &
  (Readonly<{ kind: 'file' | 'folder' }> | Readonly<{ kind: 'iceberg'; metadataFiles: readonly string[] }>)

export type Layout = Readonly<{
  schemas: readonly string[]
  tables: readonly Readonly<{ name: TableName; place: Place }>[]
}>

/** Under the name that it has in its folder. */
type Found = Readonly<{ name: string; place: Place }>

const DEFAULT_SCHEMA = 'public'
const SYSTEM_SCHEMAS = ['information_schema']
const ICEBERG_METADATA = /\.metadata\.json(\.gz)?$|^version-hint\.|^snap-.*\.avro$/

export async function findTables(storage: Storage, warehouse: string): Promise<Layout> {
  const entries = await storage.list(warehouse)
  if (!entries) throw new SqlError('undefined_file', `warehouse "${warehouse}" does not exist or is not a folder`)
  const schemas = new Map<string, Found[]>([[DEFAULT_SCHEMA, []]])
  const contents = await mapConcurrently(entries, (entry) => topLevel(storage, warehouse, entry))
  for (const { schema, tables } of contents) {
    if (!schemas.has(schema)) schemas.set(schema, [])
    for (const table of tables) schemas.get(schema)?.push(table)
  }
  const schemaNames = distinctNames([...schemas.keys()], SYSTEM_SCHEMAS)
  const tables = [...schemas.values()].flatMap((found, i) => {
    const names = distinctNames(found.map(({ name }) => name))
    return found.map(({ place }, j) => ({
      name: { schema: schemaNames[i] as string, name: names[j] as string },
      place,
    }))
  })
  return { schemas: schemaNames, tables }
}

async function topLevel(
  storage: Storage,
  warehouse: string,
  entry: Entry,
): Promise<{ schema: string; tables: Found[] }> {
  const { table, children } = await inspect(storage, warehouse, entry)
  if (
    !children ||
    (entry.name !== DEFAULT_SCHEMA && (await holdsOneTable(storage, `${warehouse}/${entry.name}`, children)))
  ) {
    return { schema: DEFAULT_SCHEMA, tables: table ? [table] : [] }
  }
  const members = await mapConcurrently(children, (child) => inspect(storage, `${warehouse}/${entry.name}`, child))
  return { schema: entry.name, tables: members.flatMap((member) => member.table ?? []) }
}

/** A folder at the top is a schema if it is empty, has a folder in it that is not a partition, or has unrelated files. */
async function holdsOneTable(storage: Storage, folder: string, children: readonly Entry[]): Promise<boolean> {
  const visible = children.filter((entry) => !isHidden(entry))
  const folders = visible.filter(({ isFolder }) => isFolder)
  if (folders.length > 0) return folders.every(isPartitionFolder)
  return visible.some(isDataFile) && arePartsOfOneTable(storage, folder, visible)
}

/** The table that an entry would be and, for a folder that is not an Iceberg table, what is in it. */
async function inspect(
  storage: Storage,
  parent: string,
  entry: Entry,
): Promise<{ table?: Found; children?: readonly Entry[] }> {
  if (isHidden(entry)) return {}
  const { name } = entry
  const location = `${parent}/${name}`
  if (!entry.isFolder) {
    const stem = dataFileStem(name)
    return stem ? { table: { name: stem, place: { kind: 'file', location } } } : {}
  }
  const table: Found = { name, place: { kind: 'folder', location } }
  try {
    const metadataFiles = (await storage.list(`${location}/metadata`))?.map((file) => file.name) ?? []
    if (metadataFiles.some((file) => ICEBERG_METADATA.test(file))) {
      return { table: { name, place: { kind: 'iceberg', location, metadataFiles } } }
    }
    return { table, children: await storage.list(location) }
  } catch {
    // Reading it as a table meets the same failure, which then concerns that table alone.
    return { table }
  }
}
