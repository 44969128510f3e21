import { gunzipSync } from 'node:zlib'
import { LRUCache } from 'lru-cache'
import { SqlError } from '../../common/errors/index.js'
import { corrupt } from '../formats/index.js'
import { mapConcurrently, type Storage } from '../storage/index.js'
import { currentSnapshot, parseMetadata, schemaById, type TableMetadata } from './metadata.js'

export type MetadataFile = Readonly<{ location: string; version: string }>

export const METADATA_NAME = /^[^.].*\.metadata\.json(\.gz)?$/
const GZIP_MAGIC = 0x1f8b
const MEMORY_PER_CHARACTER = 3

const cache = new LRUCache<string, TableMetadata>({ maxSize: 64 << 20 })

/** The number in `v3.metadata.json` or `00003-<uuid>.metadata.json`. */
export const numberOf = (name: string): number => Number(/^v?(\d+)[.-]/.exec(name)?.[1] ?? -1)

/**
 * The file with the highest number, of those that a table's metadata folder holds. `version-hint.text` is not asked:
 * it is written after the commit, if at all, so it can only be behind.
 */
export async function currentMetadataFile(
  storage: Storage,
  root: string,
  names: readonly string[],
): Promise<MetadataFile> {
  const candidates = names.filter((name) => METADATA_NAME.test(name))
  const latestNumbered = (number: number): Promise<MetadataFile> =>
    latestOf(
      storage,
      candidates.filter((name) => numberOf(name) === number).map((name) => `${root}/metadata/${name}`),
    )
  const uuidOf = async (file: MetadataFile): Promise<unknown> => (await readMetadata(storage, file))['table-uuid']
  const [highest, ...lower] = [...new Set(candidates.map(numberOf))].sort((a, b) => b - a)
  if (highest === undefined)
    throw new SqlError('undefined_file', `could not find a metadata file in "${root}/metadata"`)
  let current = await latestNumbered(highest)
  if (candidates.filter((name) => numberOf(name) === 0).length < 2) return current
  // A catalog dropped the table, left its files, and began another here. The old one's numbers may be higher.
  const uuid = await uuidOf(await latestNumbered(0))
  for (const number of lower) {
    if ((await uuidOf(current)) === uuid) break
    current = await latestNumbered(number)
  }
  return current
}

/** A commit that was retried leaves its first attempt behind, under the same number. */
async function latestOf(storage: Storage, locations: readonly string[]): Promise<MetadataFile> {
  const files = await mapConcurrently(locations, async (location) => ({
    location,
    version: (await storage.stat(location))?.version ?? '',
  }))
  if (files.length === 1) return files[0] as MetadataFile
  const times = await mapConcurrently(files, async (file) => (await readMetadata(storage, file))['last-updated-ms'])
  return files[times.lastIndexOf(Math.max(...times))] as MetadataFile
}

export async function readMetadata(storage: Storage, { location, version }: MetadataFile): Promise<TableMetadata> {
  const key = `${location}\0${version}`
  const cached = cache.get(key)
  if (cached) return cached
  const bytes = await storage.read(location)
  try {
    const text = new TextDecoder().decode(
      bytes.length > 2 && bytes.readUInt16BE() === GZIP_MAGIC ? gunzipSync(bytes) : bytes,
    )
    const metadata = parseMetadata(text)
    checkReferences(metadata)
    rememberMetadata({ location, version }, metadata, text.length)
    return metadata
  } catch (error) {
    if (!(error instanceof SqlError)) throw corrupt('Iceberg metadata file', location, error)
    throw new SqlError(error, `cannot read "${location}": ${error.message}`, { cause: error })
  }
}

/** A writer calls this too, to spare the next reader the parsing. */
export function rememberMetadata({ location, version }: MetadataFile, metadata: TableMetadata, length: number): void {
  cache.set(`${location}\0${version}`, metadata, { size: length * MEMORY_PER_CHARACTER })
}

function checkReferences(metadata: TableMetadata): void {
  schemaById(metadata, metadata['current-schema-id'])
  currentSnapshot(metadata)
}
