import { isRemote, locationUri, publish, type Storage } from '../../storage/index.js'
import { FIRST_PARTITION_FIELD_ID, type IcebergField, metadataJson, type TableMetadata } from '../metadata.js'
import type { Update } from './protocol.js'
import { applyUpdates } from './updates.js'

export type NewTable = Readonly<{
  root: string
  fields: readonly IcebergField[]
  partitionFields?: readonly Readonly<{ name: string; transform: string; 'source-id': number }>[]
  properties?: Readonly<Record<string, string>>
  formatVersion?: 2 | 3
  timestampMs: number
}>

/** The first metadata of a table whose fields have their ids already. */
export function newMetadata(table: NewTable): TableMetadata {
  const { root, fields, partitionFields = [], properties = {}, formatVersion = 2, timestampMs } = table
  const numbered = partitionFields.map((field, i) => ({ ...field, 'field-id': FIRST_PARTITION_FIELD_ID + i }))
  const updates: Update[] = [
    { action: 'upgrade-format-version', 'format-version': formatVersion },
    { action: 'set-location', location: locationUri(root) },
    { action: 'add-schema', schema: { 'schema-id': 0, fields: [...fields] } },
    { action: 'add-spec', spec: { 'spec-id': 0, fields: numbered } },
    { action: 'set-properties', updates: properties },
  ]
  return applyUpdates(undefined, updates, timestampMs)
}

const MAX_LOGGED_VERSIONS = 100

/** `next`, with the file of the version before it in its log. */
export function withLogEntry(next: TableMetadata, location: string, previous: TableMetadata): TableMetadata {
  const entry = { 'metadata-file': locationUri(location), 'timestamp-ms': previous['last-updated-ms'] }
  const limit = Number(next.properties?.['write.metadata.previous-versions-max'])
  return {
    ...next,
    'metadata-log': [...(next['metadata-log'] ?? []), entry].slice(-(limit >= 1 ? limit : MAX_LOGGED_VERSIONS)),
  }
}

export const versionLocation = (root: string, number: number, isGzipped = false): string =>
  `${root}/metadata/v${number}${isGzipped ? '.gz' : ''}.metadata.json`

/** A table's metadata, with the N of the `vN.metadata.json` that holds it. */
export type Committed = Readonly<{ number: number; metadata: TableMetadata }>

/** Makes `next`, as it is, the version after `base` or the first. Undefined if another writer got there first. */
export async function commitMetadata(
  storage: Storage,
  root: string,
  base: Committed | undefined,
  next: TableMetadata,
): Promise<Committed | undefined> {
  const metadata = base ? withLogEntry(next, versionLocation(root, base.number), base.metadata) : next
  const number = (base?.number ?? 0) + 1
  const isOurs = await publish(storage, versionLocation(root, number), Buffer.from(metadataJson(metadata)))
  return isOurs ? { number, metadata } : undefined
}

/** For a table that nobody can see yet. False if the folder has a first version already. */
export async function createFirstVersion(storage: Storage, root: string, metadata: TableMetadata): Promise<boolean> {
  const isCreated = await storage.create(versionLocation(root, 1), Buffer.from(metadataJson(metadata)))
  if (isCreated) await writeVersionHint(storage, root, 1)
  return isCreated
}

/** Spark and DuckDB begin their search for the newest version here. The commit stands without it. */
export async function writeVersionHint(storage: Storage, root: string, number: number): Promise<void> {
  // Hadoop keeps a checksum beside each local file, and refuses a file that no longer fits it.
  const checksum = isRemote(root) ? undefined : storage.remove(`${root}/metadata/.version-hint.text.crc`)
  await Promise.allSettled([
    checksum,
    storage.replace(`${root}/metadata/version-hint.text`, Buffer.from(String(number))),
  ])
  // The writer of the next version may have been quicker with its hint.
  const isBehind = await storage.stat(versionLocation(root, number + 1)).catch(() => undefined)
  if (isBehind) await writeVersionHint(storage, root, number + 1)
}
