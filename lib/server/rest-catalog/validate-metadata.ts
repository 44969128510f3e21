// Metadata that no engine could load must not be committed, as nothing could then mend it through the catalog.
import { toSqlError } from '../../common/errors/index.js'
import {
  currentSchema,
  currentSortOrder,
  fieldsOf,
  type IcebergType,
  idsIn,
  leavesOf,
  type Schema,
  specById,
  type TableMetadata,
  transformOf,
  version3TypeIn,
} from '../../lake/iceberg/index.js'
import { badRequest } from './errors.js'

/** Iceberg's library refuses a table whose history runs further ahead of its last update. */
const MAX_CLOCK_SKEW_MS = 60_000

const KNOWN_TRANSFORM = /^(year|month|day|hour|(bucket|truncate)\[.*)$/

type TransformField = Readonly<{ transform: string; 'source-id'?: number }>

const hasRepeats = (items: readonly unknown[]): boolean => new Set(items).size < items.length

function repeatsName(type: IcebergType): boolean {
  if (typeof type === 'string') return false
  if (type.type === 'list') return repeatsName(type.element)
  if (type.type === 'map') return repeatsName(type.key) || repeatsName(type.value)
  return hasRepeats(type.fields.map(({ name }) => name)) || type.fields.some((field) => repeatsName(field.type))
}

function lacksRequired(type: IcebergType): boolean {
  if (typeof type === 'string') return false
  if (type.type === 'struct') return type.fields.some((field) => lacksRequired(field.type))
  const [key, members] =
    type.type === 'list' ? ['element-required', [type.element]] : ['value-required', [type.key, type.value]]
  return typeof (type as Record<string, unknown>)[key] !== 'boolean' || members.some(lacksRequired)
}

/** The primitive fields that every row has a value for. */
function requiredIds(type: IcebergType): number[] {
  if (typeof type === 'string' || type.type !== 'struct') return []
  return type.fields
    .filter(({ required }) => required)
    .flatMap((field) => (typeof field.type === 'string' ? field.id : requiredIds(field.type)))
}

export function checkSchema(schema: Schema, properties?: TableMetadata['properties']): void {
  const struct = { type: 'struct', fields: schema.fields } as const
  if (hasRepeats(idsIn(struct)) || repeatsName(struct))
    throw badRequest('Invalid schema: two fields have one id or name')
  if (lacksRequired(struct)) throw badRequest('Invalid schema: a list or map does not say whether it can hold nulls')
  const required: unknown[] = requiredIds(struct)
  const loose = [schema['identifier-field-ids'] ?? []].flat().find((id) => !required.includes(id))
  if (loose !== undefined)
    throw badRequest(`Invalid schema: identifier field ${loose} is not a required primitive field`)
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
  for (const term of terms) checkTransform(schema, term)
  if ((metadata['snapshot-log']?.at(-1)?.['timestamp-ms'] ?? 0) > metadata['last-updated-ms'] + MAX_CLOCK_SKEW_MS) {
    throw badRequest('Invalid snapshot: its time is in the future')
  }
}

/** Readers pass over a transform that they do not know, but not over one that does not suit its field. */
function checkTransform(schema: Schema, { transform, 'source-id': id }: TransformField): void {
  const type = leavesOf(fieldsOf({ schemas: [schema] }, schema)).find((field) => field.id === id)?.type
  if (!type || !KNOWN_TRANSFORM.test(transform)) return
  if (transformOf(transform, type) && !(transform === 'hour' && type.kind === 'date')) return
  throw badRequest(`Cannot apply transform ${transform} to field ${id}`)
}
