import { createHash } from 'node:crypto'
import { SqlError } from '../../../common/errors/index.js'
import {
  type ExternalTableSpec,
  findDataFiles,
  findExternalFiles,
  type ListedFile,
  openExternalTable,
  openFileTable,
} from '../../file-tables/index.js'
import { currentMetadataFile, icebergTable, type MetadataFile, readMetadata } from '../../iceberg/index.js'
import type { Storage } from '../../storage/index.js'
import { notIceberg, type Table, type TableName, type TableVersion } from '../../table/index.js'
import { ICEBERG_METADATA, type TableLocation } from './layout.js'

/** The files that make up a table at one moment, and how to open them. It holds no metadata. */
export type TableSource = Readonly<{
  /** Differs whenever the table does. */
  fingerprint: string
  open(name: TableName, version?: TableVersion): Promise<Table>
}> &
  (Readonly<{ kind: 'iceberg'; file: MetadataFile }> | Readonly<{ kind: 'files' }>)

/** Reads only the names, sizes and times of files. Undefined for a folder without data. */
export async function findSource(storage: Storage, location: TableLocation): Promise<TableSource | undefined> {
  const { root } = location
  switch (location.kind) {
    case 'iceberg':
      return icebergSource(storage, root, await currentMetadataFile(storage, root, location.metadataFiles))
    case 'file':
    case 'folder':
      return filesSource(storage, await findDataFiles(storage, root, location.kind === 'folder'))
  }
}

export function icebergSource(storage: Storage, root: string, file: MetadataFile): TableSource {
  return {
    kind: 'iceberg',
    fingerprint: `${file.location}\0${file.version}`,
    file,
    open: async (name, version) =>
      icebergTable({ storage, name, root, metadata: await readMetadata(storage, file), isPublished: true }, version),
  }
}

/** Without a stated format, a folder that has Iceberg's metadata is an Iceberg table. */
export async function findExternalSource(storage: Storage, spec: ExternalTableSpec): Promise<TableSource> {
  const { location, format, columns, options } = spec
  const mayBeIceberg = format === undefined || format === 'iceberg'
  const names = (mayBeIceberg ? await storage.list(`${location}/metadata`) : undefined)?.map(({ name }) => name) ?? []
  if (format === 'iceberg' || names.some((name) => ICEBERG_METADATA.test(name))) {
    if (columns || Object.keys(options).length > 0) {
      throw new SqlError('feature_not_supported', 'cannot declare columns or options for an external Iceberg table')
    }
    return icebergSource(storage, location, await currentMetadataFile(storage, location, names))
  }
  const files = await findExternalFiles(storage, spec)
  return {
    kind: 'files',
    fingerprint: createHash('sha1').update(JSON.stringify(files)).digest('base64'),
    async open(name, version): Promise<Table> {
      if (version) throw notIceberg(name.name)
      return openExternalTable(storage, name, spec, files)
    },
  }
}

function filesSource(storage: Storage, files: readonly ListedFile[]): TableSource | undefined {
  if (files.length === 0) return undefined
  const hash = createHash('sha1')
  for (const { location, version } of files) hash.update(`${location}\0${version}\0`)
  return {
    kind: 'files',
    fingerprint: hash.digest('base64'),
    async open(name, version): Promise<Table> {
      if (version) throw notIceberg(name.name)
      return openFileTable(storage, name, files)
    },
  }
}
