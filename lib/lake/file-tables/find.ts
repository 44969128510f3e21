import { SqlError } from '../../common/errors/index.js'
import { type FileInfo, type FolderEntry, mapConcurrently, type Storage } from '../storage/index.js'
import type { FileSource } from '../table/index.js'

/** `folders` are those between the table's own and the file. */
export type ListedFile = FileInfo & Readonly<{ location: string; folders: readonly string[] }>

/** By extension, or by the name that STORED AS gives. */
export const FORMATS: ReadonlyMap<string, FileSource['kind']> = new Map([
  ['parquet', 'parquet'],
  ['parq', 'parquet'],
  ['pq', 'parquet'],
  ['avro', 'avro'],
  ['arrow', 'arrow'],
  ['arrows', 'arrow'],
  ['feather', 'arrow'],
  ['csv', 'csv'],
  ['tsv', 'csv'],
  ['json', 'json'],
  ['jsonl', 'json'],
  ['ndjson', 'json'],
])

const CODECS = 'gz|gzip|snappy|zst|zstd|lz4|brotli|bz2|xz|deflate'
/** It takes in the formats and codecs that cannot be read, since a table that passed over such a file would lack rows. */
const DATA_EXTENSION = new RegExp(`\\.(${[...FORMATS.keys()].join('|')}|orc)(?:\\.(${CODECS}))?$`, 'i')
const CODEC_EXTENSION = new RegExp(`\\.(${CODECS})$`, 'i')
const MAX_DEPTH = 32

// Their folders hold files that are no longer part of the table, so reading them all would give wrong rows.
const OTHER_TABLE_FORMATS = new Map([
  ['_delta_log', 'Delta Lake'],
  ['.hoodie', 'Hudi'],
])

export const isPartitionFolder = ({ name, isFolder }: FolderEntry): boolean => isFolder && /^[^=.][^=]*=/.test(name)

export const isHidden = (entry: FolderEntry): boolean =>
  (/^[._]/.test(entry.name) || entry.name.endsWith('_$folder$')) && !isPartitionFolder(entry)

/** A data file's name without its extensions; undefined for any other file. */
export function dataFileStem(name: string): string | undefined {
  return DATA_EXTENSION.test(name) ? name.replace(DATA_EXTENSION, '').replace(CODEC_EXTENSION, '') : undefined
}

/** The format that a data file's name declares. */
export function formatOf(location: string): FileSource['kind'] {
  const [, extension = 'parquet', codec = 'gz'] = DATA_EXTENSION.exec(location.toLowerCase()) ?? []
  const format = FORMATS.get(extension)
  // In the name of a Parquet or Avro file, a codec is that of its pages or blocks.
  if (format && (format === 'parquet' || format === 'avro' || codec.startsWith('gz'))) return format
  const message = `cannot read file "${location}": ${(format ? codec : extension).toUpperCase()} files are not supported`
  throw new SqlError('feature_not_supported', message)
}

/** Hive and Trino give their files numbered names without an extension. */
export const isDataFile = ({ name, isFolder }: FolderEntry): boolean =>
  !isFolder && (DATA_EXTENSION.test(name) || /^[^.]*\d[^.]*$/.test(name))

/** The files of a table that is one file or a folder of them, in the order of their paths. */
export async function findDataFiles(
  storage: Storage,
  location: string,
  isFolder: boolean,
  isData = isDataFile,
): Promise<ListedFile[]> {
  const paths: FilePath[] = isFolder ? await walk(storage, location, [], isData) : [{ location, folders: [] }]
  const files = await mapConcurrently(paths, async ({ listed, ...file }) => {
    const info = listed ?? (await storage.stat(file.location))
    if (!info) throw new SqlError('undefined_file', `could not find file "${file.location}"`)
    return { ...file, ...info }
  })
  // Hadoop's writers leave empty files for tasks that had no rows.
  return isFolder ? files.filter(({ bytes }) => bytes > 0) : files
}

type FilePath = Pick<ListedFile, 'location' | 'folders'> & Readonly<{ listed?: FileInfo }>

async function walk(
  storage: Storage,
  folder: string,
  folders: readonly string[],
  isData: typeof isDataFile,
): Promise<FilePath[]> {
  if (folders.length > MAX_DEPTH) {
    throw new SqlError('program_limit_exceeded', `folder "${folder}" is nested too deeply`)
  }
  const entries = (await storage.list(folder)) ?? []
  for (const { name } of entries) {
    const format = name.endsWith('.metadata.json') ? 'nested Iceberg' : OTHER_TABLE_FORMATS.get(name)
    if (format)
      throw new SqlError('feature_not_supported', `cannot read "${folder}": ${format} tables are not supported`)
  }
  const wanted = entries.filter((entry) => !isHidden(entry) && (entry.isFolder || isData(entry)))
  const found = await mapConcurrently(wanted, async ({ name, isFolder, info }) => {
    const location = `${folder}/${name}`
    return isFolder ? walk(storage, location, [...folders, name], isData) : [{ location, folders, listed: info }]
  })
  return found.flat()
}
