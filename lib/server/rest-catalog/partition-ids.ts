import {
  FIRST_PARTITION_FIELD_ID,
  type PartitionSpec,
  type TableMetadata,
  type Update,
} from '../../lake/iceberg/index.js'
import { UNASSIGNED } from './models.js'

type RequestedField = PartitionSpec['fields'][number]

/**
 * Numbers the partition fields that come without an id. In version 1 a field goes by its position. Later an id means
 * one thing in all of a table's specs.
 */
export function withPartitionIds(base: TableMetadata | undefined, updates: readonly Update[]): Update[] {
  const added = updates.flatMap((update) => (update.action === 'add-spec' ? update.spec : []))
  const known = [...(base?.['partition-specs'] ?? []), ...added]
    .flatMap(({ fields }) => fields)
    .filter((field) => field['field-id'] !== UNASSIGNED)
  const version = updates.findLast((update) => update.action === 'upgrade-format-version') ?? base
  let lastId = known.reduce(
    (most, field) => Math.max(most, field['field-id']),
    base?.['last-partition-id'] ?? FIRST_PARTITION_FIELD_ID - 1,
  )
  const numbered = (field: RequestedField, position: number): RequestedField => {
    if (field['field-id'] !== UNASSIGNED) return field
    if (version?.['format-version'] === 1) return { ...field, 'field-id': FIRST_PARTITION_FIELD_ID + position }
    const same = known.findLast((one) => one['source-id'] === field['source-id'] && one.transform === field.transform)
    const result = { ...field, 'field-id': same?.['field-id'] ?? ++lastId }
    known.push(result)
    return result
  }
  return updates.map((update) =>
    update.action === 'add-spec'
      ? { ...update, spec: { ...update.spec, fields: update.spec.fields.map(numbered) } }
      : update,
  )
}
