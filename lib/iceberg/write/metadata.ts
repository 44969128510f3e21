import { randomUUID } from 'node:crypto'
import { locationUri, type Storage } from '../../storage/index.js'
import {
  FIRST_PARTITION_FIELD_ID,
  type IcebergField,
  type IcebergType,
  metadataJson,
  type TableMetadata,
} from '../metadata.js'

export type NewTable = Readonly<{
  root: string
  fields: readonly IcebergField[]
  partitionFields?: readonly Readonly<{ name: string; transform: string; 'source-id': number }>[]
  properties?: Readonly<Record<string, string>>
  formatVersion?: 2 | 3
  timestampMs: number
}>

const MAX_LOGGED_VERSIONS = 100

export function newMetadata(table: NewTable): TableMetadata {
  const { root, fields, partitionFields = [], properties = {}, formatVersion = 2, timestampMs } = table
  return {
    'format-version': formatVersion,
    'table-uuid': randomUUID(),
    location: locationUri(root),
    'last-sequence-number': 0,
    'last-updated-ms': timestampMs,
    'last-column-id': highestId({ type: 'struct', fields }),
    schemas: [{ type: 'struct', 'schema-id': 0, fields: [...fields] }],
    'current-schema-id': 0,
    'partition-specs': [
      {
        'spec-id': 0,
        fields: partitionFields.map((field, i) => ({ ...field, 'field-id': FIRST_PARTITION_FIELD_ID + i })),
      },
    ],
    'default-spec-id': 0,
    'last-partition-id': FIRST_PARTITION_FIELD_ID + partitionFields.length - 1,
    'sort-orders': [{ 'order-id': 0, fields: [] }],
    'default-sort-order-id': 0,
    properties,
    ...(formatVersion >= 3 ? { 'next-row-id': 0 } : {}),
  }
}

function highestId(type: IcebergType): number {
  if (typeof type === 'string') return 0
  switch (type.type) {
    case 'struct':
      return Math.max(0, ...type.fields.flatMap((field) => [field.id, highestId(field.type)]))
    case 'list':
      return Math.max(type['element-id'], highestId(type.element))
    case 'map':
      return Math.max(type['key-id'], type['value-id'], highestId(type.key), highestId(type.value))
  }
}

/** A table's metadata, with the N of the `vN.metadata.json` that holds it. */
export type Committed = Readonly<{ number: number; metadata: TableMetadata }>

/** Makes `next` the version after `base`, or the first. Undefined if another writer got there first. */
export async function commitMetadata(
  storage: Storage,
  root: string,
  base: Committed | undefined,
  next: TableMetadata,
): Promise<Committed | undefined> {
  const locationOf = (number: number): string => `${root}/metadata/v${number}.metadata.json`
  const logged = base
    ? [{ 'metadata-file': locationUri(locationOf(base.number)), 'timestamp-ms': base.metadata['last-updated-ms'] }]
    : []
  const metadata = { ...next, 'metadata-log': [...(next['metadata-log'] ?? []), ...logged].slice(-MAX_LOGGED_VERSIONS) }
  const number = (base?.number ?? 0) + 1
  const created = await storage.create(locationOf(number), Buffer.from(metadataJson(metadata)))
  return created ? { number, metadata } : undefined
}
