import { createHash } from 'node:crypto'
import { SqlError } from '../errors/index.js'
import { findDataFiles, openFileTable } from '../files/index.js'
import { currentMetadataFile, icebergTable, readMetadata } from '../iceberg/index.js'
import type { Storage } from '../storage/index.js'
import type { Table, TableName, TableVersion } from '../table/index.js'
import type { Place } from './layout.js'

/** A table as it was at one moment. It holds no metadata, only the way to it. */
export type Sighting = Readonly<{
  /** Differs whenever the table does. */
  fingerprint: string
  open(version?: TableVersion): Promise<Table>
}>

/** Looks at names, sizes and times alone. Undefined for a folder without data. */
export function sight(storage: Storage, name: TableName, place: Place): Promise<Sighting | undefined> {
  return place.kind === 'iceberg' ? sightIceberg(storage, name, place) : sightFiles(storage, name, place)
}

async function sightIceberg(storage: Storage, name: TableName, place: Place & { kind: 'iceberg' }): Promise<Sighting> {
  const file = await currentMetadataFile(storage, place.location, place.metadataFiles)
  return {
    fingerprint: `${file.location}\0${file.version}`,
    open: async (version) =>
      icebergTable({ storage, name, root: place.location, metadata: await readMetadata(storage, file) }, version),
  }
}

async function sightFiles(storage: Storage, name: TableName, place: Place): Promise<Sighting | undefined> {
  const files = await findDataFiles(storage, place.location, place.kind === 'folder')
  if (files.length === 0) return undefined
  const hash = createHash('sha1')
  for (const { location, version } of files) hash.update(`${location}\0${version}\0`)
  return {
    fingerprint: hash.digest('base64'),
    async open(version): Promise<Table> {
      if (!version) return openFileTable(storage, name, files)
      throw new SqlError('wrong_object_type', `"${name.name}" is not an Iceberg table`, {
        detail: 'Only Iceberg tables keep earlier versions.',
      })
    },
  }
}
