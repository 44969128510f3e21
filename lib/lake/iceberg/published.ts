import { normalizeLocation } from '../storage/index.js'
import type { PublishedSnapshot, TableName } from '../table/index.js'
import { type Snapshot, schemaById, type TableMetadata } from './metadata.js'

export function publishedSnapshot(
  table: TableName,
  root: string,
  metadata: TableMetadata,
  snapshot: Snapshot,
): PublishedSnapshot {
  const { fields } = schemaById(metadata, snapshot['schema-id'] ?? metadata['current-schema-id'])
  const places = [`${metadata.location}/`, snapshot['manifest-list'] ?? '']
  return {
    table,
    id: snapshot['snapshot-id'],
    formatVersion: metadata['format-version'],
    isMoved: !places.every((place) => `${normalizeLocation(place)}/`.startsWith(`${root}/`)),
    columns: new Map(fields.map(({ id, name }) => [id, name])),
  }
}
