import { createHash } from 'node:crypto'
import { findDataFiles, openFileTable } from '../files/index.js'
import { currentMetadataFile, icebergTable, type MetadataFile, readMetadata } from '../iceberg/index.js'
import type { Storage } from '../storage/index.js'
import { notIceberg, type Table, type TableName, type TableVersion } from '../table/index.js'
import type { Place } from './layout.js'

/** A table as it was at one moment. It holds no metadata, only the way to it. */
export type Sighting = Readonly<{
  /** Differs whenever the table does. */
  fingerprint: string
  /** Of an Iceberg table. */
  file?: MetadataFile
  open(name: TableName, version?: TableVersion): Promise<Table>
}>

/** Looks at names, sizes and times alone. Undefined for a folder without data. */
export async function sight(storage: Storage, place: Place): Promise<Sighting | undefined> {
  if (place.kind !== 'iceberg') return sightFiles(storage, place)
  return sightingOf(storage, place.location, await currentMetadataFile(storage, place.location, place.metadataFiles))
}

export function sightingOf(storage: Storage, root: string, file: MetadataFile): Sighting {
  return {
    fingerprint: `${file.location}\0${file.version}`,
    file,
    open: async (name, version) =>
      icebergTable({ storage, name, root, metadata: await readMetadata(storage, file), isPublished: true }, version),
  }
}

async function sightFiles(storage: Storage, place: Place): Promise<Sighting | undefined> {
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
