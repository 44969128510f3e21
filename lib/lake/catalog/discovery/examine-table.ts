import { type SqlError, toSqlError } from '../../../common/errors/index.js'
import { readMetadata } from '../../iceberg/index.js'
import type { Storage } from '../../storage/index.js'
import type { TableDefinition, TableName } from '../../table/index.js'
import type { TableLocation } from './layout.js'
import { findSource, type TableSource } from './table-source.js'

/** `path` is relative to the warehouse. `name` comes from the file or folder, until the metastore gives another. */
type TableCandidate = Readonly<{ path: string; name: TableName; location: TableLocation }>

export type ReadTable = TableCandidate &
  Readonly<{ kind: 'read'; source: TableSource; definition: TableDefinition; uuid: string | undefined }>

/** What one file or folder of the warehouse turned out to hold. */
export type DiscoveredTable = ReadTable | (TableCandidate & Readonly<{ kind: 'unreadable'; error: SqlError }>)

/** Undefined for a folder without data. A table that has not changed since `before` is not read again. */
export async function examineTable(
  storage: Storage,
  candidate: TableCandidate,
  before: DiscoveredTable | undefined,
): Promise<DiscoveredTable | undefined> {
  try {
    const source = await findSource(storage, candidate.location)
    if (!source) return undefined
    if (before?.kind === 'read' && before.source.fingerprint === source.fingerprint) return { ...before, ...candidate }
    const uuid = await uuidOf(storage, source)
    return { ...candidate, kind: 'read', source, uuid, definition: (await source.open(candidate.name)).definition }
  } catch (thrown) {
    const error = toSqlError(thrown)
    const isSame = before?.kind === 'unreadable' && before.error.message === error.message
    return { ...candidate, kind: 'unreadable', error: isSame ? before.error : error }
  }
}

async function uuidOf(storage: Storage, source: TableSource): Promise<string | undefined> {
  switch (source.kind) {
    case 'iceberg':
      return (await readMetadata(storage, source.file))['table-uuid'] ?? undefined
    case 'files':
      return undefined
  }
}
