import { randomBytes } from 'node:crypto'
import { SqlError } from '../../../common/errors/index.js'
import type { Storage } from '../../storage/index.js'
import type { TableName } from '../../table/index.js'
import { CLAIM_FILE, claimFileOf, DEFAULT_SCHEMA, holdsOneTable, SCHEMA_MARK_FILE } from '../discovery/layout.js'

// A new table goes where people expect it if it can, and otherwise into a folder with a random suffix.

const MAX_STEM_LENGTH = 40
const NOTHING = new Uint8Array()

/** Other names are hidden, mean something to the layout, or need escaping in some engine's URIs. */
const isSafe = (name: string): boolean => /^[a-z\d][\w-]*$/i.test(name) && !/^(metadata|public)$/i.test(name)

/** Makes a folder for a table, hidden by a claim file that no other transaction can have made. */
export async function claimFolder(storage: Storage, warehouse: string, { schema, name }: TableName): Promise<string> {
  const schemaFolder = schema === DEFAULT_SCHEMA ? warehouse : await folderForSchema(storage, warehouse, schema)
  if (schemaFolder && isSafe(name) && (await claim(storage, `${schemaFolder}/${name}`)))
    return `${schemaFolder}/${name}`
  const stem = name.replace(/\W+/g, '_').replace(/^_+/, '').slice(0, MAX_STEM_LENGTH) || 'table'
  const root = `${schemaFolder ?? warehouse}/${stem}-${randomBytes(6).toString('hex')}`
  if (await claim(storage, root)) return root
  throw new SqlError('io_error', `could not create folder "${root}": it already exists`)
}

/** `claimFolder` for a given folder within the warehouse. False if it is taken, or if no table would be found there. */
export async function claimFolderAt(storage: Storage, warehouse: string, root: string): Promise<boolean> {
  const names = root.slice(warehouse.length + 1).split('/')
  const [schema] = names.slice(0, -1)
  if (names.length > 2 || !isSafe(names.at(-1) as string)) return false
  const hasRoom =
    schema === undefined || schema === DEFAULT_SCHEMA || (await folderForSchema(storage, warehouse, schema))
  return Boolean(hasRoom) && claim(storage, root)
}

const stagingMarkerOf = (root: string, holder: number): string => `${root}/metadata/_lakewire.staged-${holder}`

export async function writeStagingMarker(storage: Storage, root: string, holder: number): Promise<void> {
  await storage.create(stagingMarkerOf(root, holder), NOTHING)
}

/** Removing a file does not tell who was first, so it is done under a lock. */
export async function removeStagingMarker(storage: Storage, root: string, holder: number): Promise<boolean> {
  const marker = stagingMarkerOf(root, holder)
  if (!(await storage.stat(marker)) || !(await storage.create(`${marker}.lock`, NOTHING))) return false
  const isThere = (await storage.stat(marker)) !== undefined
  await storage.remove(marker)
  await storage.remove(`${marker}.lock`)
  return isThere
}

// A table and a schema may want one folder at the same time. Each leaves its file first, and then looks for the other's.

async function claim(storage: Storage, root: string): Promise<boolean> {
  if ((await storage.stat(root)) || (await storage.list(root))) return false
  const file = claimFileOf(root)
  if (!(await storage.create(file, NOTHING))) return false
  const isAlone =
    (await storage.list(root))?.length === 1 &&
    (await storage.list(`${root}/metadata`))?.every(({ name }) => name === CLAIM_FILE || name.startsWith('.'))
  if (!isAlone) await storage.remove(file)
  return Boolean(isAlone)
}

async function folderForSchema(storage: Storage, warehouse: string, schema: string): Promise<string | undefined> {
  if (!isSafe(schema)) return undefined
  const folder = `${warehouse}/${schema}`
  if (!(await storage.list(folder))) {
    if (await storage.stat(folder)) return undefined
    await storage.create(`${folder}/${SCHEMA_MARK_FILE}`, NOTHING)
  }
  const entries = (await storage.list(folder)) ?? []
  const isTable =
    (await holdsOneTable(storage, folder, entries)) ||
    entries.some(({ name }) => name === 'metadata' || name === '_delta_log')
  return isTable ? undefined : folder
}
