import { createHash } from 'node:crypto'
import { SqlError } from '../../../common/errors/index.js'
import {
  type ExternalTableSpec,
  findDataFiles,
  findExternalFiles,
  openExternalTable,
  openFileTable,
} from '../../file-tables/index.js'
import { currentMetadataFile, icebergTable, type MetadataFile, readMetadata } from '../../iceberg/index.js'
import type { Storage } from '../../storage/index.js'
import { notIceberg, type Table, type TableName, type TableVersion } from '../../table/index.js'
import { ICEBERG_METADATA, type TablePlace } from './layout.js'

/** A table as it was at one moment. It holds no metadata, only the way to it. */
export type TableHandle = Readonly<{
  /** Differs whenever the table does. */
  fingerprint: string
  /** Of an Iceberg table. */
  file?: MetadataFile
  open(name: TableName, version?: TableVersion): Promise<Table>
}>

/** Looks at names, sizes and times alone. Undefined for a folder without data. */
export async function findHandle(storage: Storage, place: TablePlace): Promise<TableHandle | undefined> {
  if (place.kind !== 'iceberg') return handleOfFiles(storage, place)
  return handleOf(storage, place.location, await currentMetadataFile(storage, place.location, place.metadataFiles))
}

export function handleOf(storage: Storage, root: string, file: MetadataFile): TableHandle {
  return {
    fingerprint: `${file.location}\0${file.version}`,
    file,
    open: async (name, version) =>
      icebergTable({ storage, name, root, metadata: await readMetadata(storage, file), isPublished: true }, version),
  }
}

/** Without a stated format, a folder that has Iceberg's metadata is an Iceberg table. */
export async function findExternalHandle(storage: Storage, spec: ExternalTableSpec): Promise<TableHandle> {
  const { location, format, columns, options } = spec
  const mayBeIceberg = format === undefined || format === 'iceberg'
  const names = (mayBeIceberg ? await storage.list(`${location}/metadata`) : undefined)?.map(({ name }) => name) ?? []
  if (format === 'iceberg' || names.some((name) => ICEBERG_METADATA.test(name))) {
    if (columns || Object.keys(options).length > 0) {
      throw new SqlError('feature_not_supported', 'cannot declare columns or options for an external Iceberg table')
    }
    return handleOf(storage, location, await currentMetadataFile(storage, location, names))
  }
  const files = await findExternalFiles(storage, spec)
  return {
    fingerprint: createHash('sha1').update(JSON.stringify(files)).digest('base64'),
    async open(name, version): Promise<Table> {
      if (version) throw notIceberg(name.name)
      return openExternalTable(storage, name, spec, files)
    },
  }
}

async function handleOfFiles(storage: Storage, place: TablePlace): Promise<TableHandle | undefined> {
  const files = await findDataFiles(storage, place.location, place.kind === 'folder')
  if (files.length === 0) return undefined
  const hash = createHash('sha1')
  for (const { location, version } of files) hash.update(`${location}\0${version}\0`)
  return {
    fingerprint: hash.digest('base64'),
    async open(name, version): Promise<Table> {
      if (version) throw notIceberg(name.name)
      return openFileTable(storage, name, files)
    },
  }
}
