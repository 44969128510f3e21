// The metadata tables that need nothing but the metadata file.
import { metadataJson, type Snapshot, type TableMetadata } from '../metadata.js'
import { ancestryOf, snapshotsById } from '../versions.js'
import {
  BOOLEAN,
  column,
  INT,
  type InspectedRows,
  type InspectedTable,
  JSONB,
  LONG,
  mapOf,
  TEXT,
  TIME,
} from './subject.js'

type SnapshotLogEntry = NonNullable<TableMetadata['snapshot-log']>[number]
type NamedRef = Readonly<{ name: string; type: string; 'snapshot-id': bigint; [retention: string]: unknown }>

const textPairs = (record: object | null | undefined): [string, string][] =>
  Object.entries(record ?? {}).map(([key, value]) => [key, String(value)])

export function snapshots({ metadata }: InspectedTable): InspectedRows<Snapshot> {
  return {
    items: () => metadata.snapshots ?? [],
    columns: [
      column('committed_at', TIME, (one) => new Date(one['timestamp-ms'])),
      column('snapshot_id', LONG, (one) => one['snapshot-id']),
      column('parent_id', LONG, (one) => one['parent-snapshot-id']),
      column('operation', TEXT, ({ summary }) => summary?.operation?.toString()),
      column('manifest_list', TEXT, (one) => one['manifest-list']),
      column('summary', mapOf(TEXT, TEXT), ({ summary }) => textPairs(summary).filter(([key]) => key !== 'operation')),
    ],
  }
}

export function history({ metadata, snapshot }: InspectedTable): InspectedRows<SnapshotLogEntry> {
  const byId = snapshotsById(metadata)
  const ancestors = new Set(ancestryOf(byId, snapshot).map((one) => one['snapshot-id']))
  return {
    items: () => metadata['snapshot-log'] ?? [],
    columns: [
      column('made_current_at', TIME, (entry) => new Date(entry['timestamp-ms'])),
      column('snapshot_id', LONG, (entry) => entry['snapshot-id']),
      column('parent_id', LONG, (entry) => byId.get(entry['snapshot-id'])?.['parent-snapshot-id']),
      column('is_current_ancestor', BOOLEAN, (entry) => ancestors.has(entry['snapshot-id'])),
    ],
  }
}

export function refs({ metadata }: InspectedTable): InspectedRows<NamedRef> {
  // A table has a main branch even if its metadata is older than branches are.
  const current = metadata['current-snapshot-id'] ?? -1n
  const all = { ...(current !== -1n && { main: { type: 'branch', 'snapshot-id': current } }), ...metadata.refs }
  const retention = (key: string) => (ref: NamedRef) => ref[key] as number | bigint | undefined
  return {
    items: () => Object.entries(all).map(([name, ref]) => ({ ...ref, name })),
    columns: [
      column('name', TEXT, ({ name }) => name),
      column('type', TEXT, ({ type }) => type.toUpperCase()),
      column('snapshot_id', LONG, (ref) => ref['snapshot-id']),
      column('max_reference_age_in_ms', LONG, retention('max-ref-age-ms')),
      column('min_snapshots_to_keep', INT, retention('min-snapshots-to-keep')),
      column('max_snapshot_age_in_ms', LONG, retention('max-snapshot-age-ms')),
    ],
  }
}

export function properties({ metadata }: InspectedTable): InspectedRows<[string, string]> {
  return {
    items: () => textPairs(metadata.properties),
    columns: [column('key', TEXT, ([key]) => key), column('value', TEXT, ([, value]) => value)],
  }
}

/** The metadata file itself, as one row. */
export function overview({ metadata, snapshot }: InspectedTable): InspectedRows<TableMetadata> {
  return {
    items: () => [metadata],
    columns: [
      column('format_version', INT, (one) => one['format-version']),
      column('table_uuid', TEXT, (one) => one['table-uuid']?.toString()),
      column('location', TEXT, (one) => one.location),
      column('last_updated_at', TIME, (one) => new Date(one['last-updated-ms'])),
      column('last_sequence_number', LONG, (one) => one['last-sequence-number']),
      column('current_snapshot_id', LONG, () => snapshot?.['snapshot-id']),
      column('current_schema_id', INT, (one) => one['current-schema-id']),
      column('default_spec_id', INT, (one) => one['default-spec-id']),
      column('properties', mapOf(TEXT, TEXT), (one) => textPairs(one.properties)),
      column('metadata', JSONB, metadataJson),
    ],
  }
}
