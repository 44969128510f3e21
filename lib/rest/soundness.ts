// Metadata that no engine could load must not be committed, as nothing could then mend it through the catalog.
import { toSqlError } from '../errors/index.js'
import {
  currentSchema,
  currentSortOrder,
  fieldsOf,
  type IcebergType,
  idsIn,
  type Schema,
  specById,
  type TableMetadata,
  version3TypeIn,
} from '../iceberg/index.js'
import { badRequest } from './errors.js'

/** Iceberg's library refuses a table whose history runs further ahead of its last update. */
const MAX_CLOCK_SKEW_MS = 60_000

const hasRepeats = (items: readonly unknown[]): boolean => new Set(items).size < items.length

function repeatsName(type: IcebergType): boolean {
  if (typeof type === 'string') return false
  if (type.type === 'list') return repeatsName(type.element)
  if (type.type === 'map') return repeatsName(type.key) || repeatsName(type.value)
  return hasRepeats(type.fields.map(({ name }) => name)) || type.fields.some((field) => repeatsName(field.type))
}

export function checkSchema(schema: Schema, properties?: TableMetadata['properties']): void {
  const struct = { type: 'struct', fields: schema.fields } as const
  if (hasRepeats(idsIn(struct)) || repeatsName(struct))
    throw badRequest('Invalid schema: two fields have one id or name')
  try {
    fieldsOf({ schemas: [schema], properties }, schema)
  } catch (error) {
    throw badRequest(`Invalid schema: ${toSqlError(error).message}`)
  }
}

export function checkSoundness(metadata: TableMetadata): void {
  const schema = currentSchema(metadata)
  checkSchema(schema, metadata.properties)
  const struct = { type: 'struct', fields: schema.fields } as const
  const tooNew = metadata['format-version'] < 3 && version3TypeIn(struct)
  if (tooNew) throw badRequest(`Invalid schema: ${tooNew} is not supported until v3`)
  const partitionFields = specById(metadata, metadata['default-spec-id']).fields
  if (
    hasRepeats(partitionFields.map(({ name }) => name)) ||
    hasRepeats(partitionFields.map((one) => one['field-id']))
  ) {
    throw badRequest('Invalid partition spec: two fields have one id or name')
  }
  const ids = new Set(idsIn(struct))
  const terms = [...partitionFields, ...currentSortOrder(metadata).fields].filter(
    ({ transform }) => transform !== 'void',
  )
  const stray = terms.find((term) => !ids.has(term['source-id'] ?? -1))
  if (stray) throw badRequest(`Cannot partition or sort by field ${stray['source-id']}: the schema has none`)
  if ((metadata['snapshot-log']?.at(-1)?.['timestamp-ms'] ?? 0) > metadata['last-updated-ms'] + MAX_CLOCK_SKEW_MS) {
    throw badRequest('Invalid snapshot: its time is in the future')
  }
}
