import { SqlError } from '../errors/index.js'
import { type Entry, type FileInfo, mapConcurrently, type Storage } from '../storage/index.js'

/** `folders` are those between the table's own and the file. */
export type DataFile = FileInfo & Readonly<{ location: string; folders: readonly string[] }>

const DATA_EXTENSION = /\.(parquet|parq|pq|orc|avro|arrow|feather|csv|tsv|json|jsonl|ndjson)(\.gz)?$/i
const CODEC_EXTENSION = /\.(snappy|zstd|gzip|gz|lz4|brotli)$/i
const MAX_DEPTH = 32

// Their folders hold files that are no longer part of the table, so reading them all would give wrong rows.
const OTHER_TABLE_FORMATS = new Map([
  ['_delta_log', 'Delta Lake'],
  ['.hoodie', 'Hudi'],
])

export const isPartitionFolder = ({ name, isFolder }: Entry): boolean => isFolder && /^[^=.][^=]*=/.test(name)

export const isHidden = (entry: Entry): boolean =>
  (/^[._]/.test(entry.name) || entry.name.endsWith('_$folder$')) && !isPartitionFolder(entry)

/** A data file's name without its extensions; undefined for any other file. */
export function dataFileStem(name: string): string | undefined {
  return DATA_EXTENSION.test(name) ? name.replace(DATA_EXTENSION, '').replace(CODEC_EXTENSION, '') : undefined
}

/** The format that a data file's name declares, in lower case. */
export function formatOf(location: string): string {
  const extension = DATA_EXTENSION.exec(location)?.[1]?.toLowerCase() ?? 'parquet'
  return extension === 'parq' || extension === 'pq' ? 'parquet' : extension
}

/** Hive and Trino give their files numbered names without an extension. */
export const isDataFile = ({ name, isFolder }: Entry): boolean =>
  !isFolder && (DATA_EXTENSION.test(name) || /^[^.]*\d[^.]*$/.test(name))

/** The files of a table that is one file or a folder of them, in the order of their paths. */
export async function findDataFiles(storage: Storage, location: string, isFolder: boolean): Promise<DataFile[]> {
  const paths = isFolder ? await walk(storage, location, []) : [{ location, folders: [] }]
  const files = await mapConcurrently(paths, async (file) => {
    const info = await storage.stat(file.location)
    if (!info) throw new SqlError('undefined_file', `could not find file "${file.location}"`)
    return { ...file, ...info }
  })
  // Hadoop's writers leave empty files for tasks that had no rows.
  return isFolder ? files.filter(({ bytes }) => bytes > 0) : files
}

type FilePath = Pick<DataFile, 'location' | 'folders'>

async function walk(storage: Storage, folder: string, folders: readonly string[]): Promise<FilePath[]> {
  if (folders.length > MAX_DEPTH) {
    throw new SqlError('program_limit_exceeded', `folder "${folder}" is nested too deeply`)
  }
  const entries = (await storage.list(folder)) ?? []
  for (const { name } of entries) {
    const format = name.endsWith('.metadata.json') ? 'nested Iceberg' : OTHER_TABLE_FORMATS.get(name)
    if (format)
      throw new SqlError('feature_not_supported', `cannot read "${folder}": ${format} tables are not supported`)
  }
  const wanted = entries.filter((entry) => !isHidden(entry) && (entry.isFolder || isDataFile(entry)))
  const found = await mapConcurrently(wanted, async ({ name, isFolder }) => {
    const location = `${folder}/${name}`
    return isFolder ? walk(storage, location, [...folders, name]) : [{ location, folders }]
  })
  return found.flat()
}
