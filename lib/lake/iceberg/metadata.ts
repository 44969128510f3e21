import { isInteger, parse, stringify } from 'lossless-json'
import { z } from 'zod'
import { SqlError } from '../../common/errors/index.js'

// The model keeps the specification's names, and every object keeps the keys that are not listed here.

export const MAX_FORMAT_VERSION = 3

const int = z.number().int()
const snapshotId = z.union([z.bigint(), int]).transform(BigInt)

export type IcebergType =
  | string
  | Readonly<{ type: 'struct'; fields: readonly IcebergField[] }>
  | Readonly<{ type: 'list'; 'element-id': number; element: IcebergType }>
  | Readonly<{ type: 'map'; 'key-id': number; key: IcebergType; 'value-id': number; value: IcebergType }>

export type IcebergField = Readonly<{
  id: number
  name: string
  required: boolean
  type: IcebergType
  doc?: string | null
  'initial-default'?: unknown
  'write-default'?: unknown
}>

const type: z.ZodType<IcebergType> = z.lazy(() =>
  z.union([
    z.string(),
    z.looseObject({ type: z.literal('struct'), fields: z.array(field) }),
    z.looseObject({ type: z.literal('list'), 'element-id': int, element: type }),
    z.looseObject({ type: z.literal('map'), 'key-id': int, key: type, 'value-id': int, value: type }),
  ]),
)

const field = z.looseObject({ id: int, name: z.string(), required: z.boolean(), type, doc: z.string().nullish() })

export const schema = z.looseObject({ 'schema-id': int.default(0), fields: z.array(field) })

/** Version 1 need not record the ids of partition fields, which then count from here. */
export const FIRST_PARTITION_FIELD_ID = 1000

const partitionFields = z
  .array(
    z.looseObject({ name: z.string(), transform: z.string(), 'source-id': int.optional(), 'field-id': int.optional() }),
  )
  .transform((fields) =>
    fields.map((one, i) => ({ ...one, 'field-id': one['field-id'] ?? FIRST_PARTITION_FIELD_ID + i })),
  )

const partitionSpec = z.looseObject({ 'spec-id': int, fields: partitionFields })

const sortOrder = z.looseObject({
  'order-id': int,
  fields: z.array(
    z.looseObject({
      transform: z.string(),
      'source-id': int.optional(),
      direction: z.string(),
      'null-order': z.string(),
    }),
  ),
})

const snapshot = z.looseObject({
  'snapshot-id': snapshotId,
  'parent-snapshot-id': snapshotId.nullish(),
  'sequence-number': int.optional(),
  'timestamp-ms': int,
  'manifest-list': z.string().optional(),
  manifests: z.array(z.string()).optional(),
  summary: z.record(z.string(), z.unknown()).nullish(),
  'schema-id': int.nullish(),
  'first-row-id': int.nullish(),
  'added-rows': int.nullish(),
})

const tableMetadata = z.looseObject({
  'format-version': int,
  'table-uuid': z.string().nullish(),
  location: z.string(),
  'last-column-id': int.optional(),
  'last-partition-id': int.nullish(),
  'last-sequence-number': int.optional(),
  'last-updated-ms': int,
  'next-row-id': int.optional(),
  schemas: z.array(schema).min(1),
  'current-schema-id': int,
  'partition-specs': z.array(partitionSpec),
  'default-spec-id': int,
  'sort-orders': z.array(sortOrder).nullish(),
  'default-sort-order-id': int.nullish(),
  properties: z.record(z.string(), z.unknown()).nullish(),
  'current-snapshot-id': snapshotId.nullish(),
  snapshots: z.array(snapshot).nullish(),
  'snapshot-log': z.array(z.looseObject({ 'snapshot-id': snapshotId, 'timestamp-ms': int })).nullish(),
  'metadata-log': z.array(z.looseObject({ 'metadata-file': z.string(), 'timestamp-ms': int })).nullish(),
  refs: z.record(z.string(), z.looseObject({ 'snapshot-id': snapshotId, type: z.string() })).nullish(),
})

export const METADATA_PARTS = { schema, snapshot }

export type TableMetadata = z.infer<typeof tableMetadata>
export type Schema = z.infer<typeof schema>
export type PartitionSpec = z.infer<typeof partitionSpec>
export type SortOrder = z.infer<typeof sortOrder>
export type Snapshot = z.infer<typeof snapshot>

/** Whole numbers too large for a double become bigints. */
function parseNumber(text: string): number | bigint {
  return isInteger(text) && !Number.isSafeInteger(Number(text)) ? BigInt(text) : Number(text)
}

export const parseExactJson = (text: string): unknown => parse(text, null, parseNumber)

export const parseMetadata = (text: string): TableMetadata => metadataOf(parseExactJson(text))

export function metadataOf(json: unknown): TableMetadata {
  const versioned = z.looseObject({ 'format-version': int }).safeParse(json).data
  if (!versioned) throw new Error('it has no format version')
  const version = versioned['format-version']
  if (version > MAX_FORMAT_VERSION) {
    throw new SqlError('feature_not_supported', `Iceberg format version ${version} is not supported`)
  }
  return checked(tableMetadata, version === 1 ? withLists(versioned) : versioned)
}

export function checked<Model>(model: z.ZodType<Model>, json: unknown): Model {
  const { data, error } = model.safeParse(json)
  if (!error) return data
  const [issue] = error.issues
  throw new Error(`${issue?.path.join('.')}: ${issue?.message}`)
}

/** Version 1 may have just one schema and one partition spec, where later versions have lists of them. */
function withLists(versioned: Readonly<Record<string, unknown>>): object {
  return {
    schemas: [versioned.schema],
    'current-schema-id': schema.safeParse(versioned.schema).data?.['schema-id'],
    'partition-specs': [{ 'spec-id': 0, fields: versioned['partition-spec'] }],
    'default-spec-id': 0,
    ...versioned,
  }
}

/** For metadata, or any part of it. */
export const metadataJson = (value: object): string => stringify(value) as string

function mustFind<Item>(items: readonly Item[], test: (item: Item) => boolean, what: string): Item {
  const found = items.find(test)
  if (found) return found
  throw new SqlError('data_corrupted', `table metadata refers to ${what}, which it does not have`)
}

export const schemaById = (metadata: TableMetadata, id: number): Schema =>
  mustFind(metadata.schemas, (one) => one['schema-id'] === id, `schema ${id}`)

export const currentSchema = (metadata: TableMetadata): Schema => schemaById(metadata, metadata['current-schema-id'])

export const currentSortOrder = (metadata: TableMetadata): SortOrder =>
  metadata['sort-orders']?.find((one) => one['order-id'] === metadata['default-sort-order-id']) ?? {
    'order-id': 0,
    fields: [],
  }

export const specById = (metadata: TableMetadata, id: number): PartitionSpec =>
  mustFind(metadata['partition-specs'], (one) => one['spec-id'] === id, `partition spec ${id}`)

export const propertiesOf = ({ properties }: TableMetadata): Record<string, string> =>
  Object.fromEntries(Object.entries(properties ?? {}).map(([name, value]) => [name, String(value)]))

export function currentSnapshot(metadata: TableMetadata): Snapshot | undefined {
  const id = metadata['current-snapshot-id'] ?? -1n
  return id === -1n
    ? undefined
    : mustFind(metadata.snapshots ?? [], (one) => one['snapshot-id'] === id, `snapshot ${id}`)
}
