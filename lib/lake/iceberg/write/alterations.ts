import { randomUUID } from 'node:crypto'
import { SqlError } from '../../../common/errors/index.js'
import { locationUri } from '../../storage/index.js'
import {
  COMPANION_PREFIX,
  DECLARED_TYPE_PREFIX,
  decimalOf,
  type Field,
  isNested,
  TableColumns,
} from '../../table/index.js'
import {
  currentSchema,
  currentSortOrder,
  type IcebergField,
  type IcebergType,
  type PartitionSpec,
  propertiesOf,
  specById,
  type TableMetadata,
} from '../metadata.js'
import { fieldsOf } from '../schema.js'
import { transformOf } from '../transforms.js'
import type { Alteration, PartitionTerm, SortTerm, TableDesign } from './changes.js'
import { idsIn, lastColumnId, lastPartitionId } from './field-ids.js'
import { checkDistinct, type NewFields, newCompanion, newFields } from './new-fields.js'
import { LAST_ADDED, type Update } from './protocol.js'
import { applyUpdates } from './updates.js'

/** The updates that create a table at `root`. */
export function creationUpdates(root: string, design: TableDesign): Update[] {
  const { columns, partitionBy = [], sortBy = [], properties = {}, formatVersion = 2 } = design
  const added = newFields(columns, { siblings: [], lastId: 0 }, formatVersion)
  const updates: Update[] = [
    { action: 'assign-uuid', uuid: randomUUID() },
    { action: 'upgrade-format-version', 'format-version': formatVersion },
    { action: 'set-location', location: locationUri(root) },
    { action: 'add-schema', schema: { type: 'struct', 'schema-id': 0, fields: [...added.fields] } },
    { action: 'set-current-schema', 'schema-id': LAST_ADDED },
    { action: 'set-properties', updates: { ...properties, ...added.properties } },
  ]
  const metadata = applyUpdates(undefined, updates, 0)
  return [...updates, ...partitionUpdates(metadata, partitionBy), ...sortUpdates(metadata, sortBy)]
}

export function alterationUpdates(metadata: TableMetadata, alteration: Alteration): Update[] {
  const { fields } = currentSchema(metadata)
  const edit = (column: string, change: (field: IcebergField) => Partial<IcebergField>): Update[] => {
    const { id } = columnsOf(metadata).field(column)
    return schemaUpdates(
      metadata,
      fields.map((field) => (field.id === id ? { ...field, ...change(field) } : field)),
    )
  }
  const place = { siblings: fields, lastId: lastColumnId(metadata) }
  switch (alteration.kind) {
    case 'add-column':
      return additionUpdates(metadata, newFields([alteration.column], place, metadata['format-version']))
    case 'add-companion': {
      const column = columnsOf(metadata).field(alteration.column)
      const field = fields.find(({ id }) => id === column.id) as IcebergField
      return additionUpdates(metadata, newCompanion(field, decimalOf(column).scale, place))
    }
    case 'drop-companion': {
      const { id: columnId, companion } = columnsOf(metadata).field(alteration.column)
      promoted(fields.find(({ id }) => id === columnId) as IcebergField, alteration.type)
      const kept = fields.filter(({ id }) => id !== companion?.field.id)
      // A changed declaration makes this conflict with a write that still has the companion.
      return [
        ...schemaUpdates(metadata, kept),
        ...propertyUpdates({ [DECLARED_TYPE_PREFIX + columnId]: alteration.type }),
      ]
    }
    case 'drop-column':
      return schemaUpdates(metadata, withoutColumn(metadata, alteration.column))
    case 'rename-column':
      return edit(alteration.column, () => ({ name: alteration.to }))
    case 'widen-column':
      return edit(alteration.column, (field) => ({ type: promoted(field, alteration.type) }))
    case 'require-column':
      return edit(alteration.column, (field) => {
        if (!alteration.required) checkNotIdentifier(metadata, field)
        return { required: alteration.required }
      })
    case 'comment-column':
      return edit(alteration.column, () => ({ doc: alteration.doc }))
    case 'drop-write-default': {
      const { id } = columnsOf(metadata).field(alteration.column)
      const hasOne = fields.some((field) => field.id === id && (field['write-default'] ?? null) !== null)
      return hasOne ? edit(alteration.column, () => ({ 'write-default': undefined })) : []
    }
    case 'partition-by':
      return partitionUpdates(metadata, alteration.terms)
    case 'sort-by':
      return sortUpdates(metadata, alteration.terms)
    case 'set-properties':
      return propertyUpdates(alteration.properties)
    case 'upgrade-format':
      return [{ action: 'upgrade-format-version', 'format-version': alteration.version }]
    case 'rely-on-rows':
      return []
  }
}

export const columnsOf = (metadata: TableMetadata): TableColumns =>
  new TableColumns(fieldsOf(metadata, currentSchema(metadata)), propertiesOf(metadata))

/** Companions stay last, so that other engines find the columns in the places that they have here. */
function additionUpdates(metadata: TableMetadata, added: NewFields): Update[] {
  const properties = { ...propertiesOf(metadata), ...added.properties }
  const isCompanion = ({ id }: IcebergField): number => Number(COMPANION_PREFIX + id in properties)
  const fields = [...currentSchema(metadata).fields, ...added.fields].sort((a, b) => isCompanion(a) - isCompanion(b))
  const updates = schemaUpdates(metadata, fields)
  if (Object.keys(added.properties).length > 0) updates.push({ action: 'set-properties', updates: added.properties })
  return updates
}

function schemaUpdates(metadata: TableMetadata, fields: readonly IcebergField[]): Update[] {
  checkDistinct(fields)
  checkPartitionNames(specById(metadata, metadata['default-spec-id']), fields)
  const lastId = Math.max(lastColumnId(metadata), ...idsIn({ type: 'struct', fields }))
  return [
    { action: 'add-schema', schema: { ...currentSchema(metadata), fields: [...fields] }, 'last-column-id': lastId },
    { action: 'set-current-schema', 'schema-id': LAST_ADDED },
  ]
}

function withoutColumn(metadata: TableMetadata, column: string): IcebergField[] {
  const { fields } = currentSchema(metadata)
  const table = columnsOf(metadata)
  const { id, companion } = table.field(column)
  const dropped = fields.find((field) => field.id === id) as IcebergField
  const ids = [dropped.id, ...idsIn(dropped.type)]
  const users = {
    'partition spec': specById(metadata, metadata['default-spec-id']).fields,
    'sort order': currentSortOrder(metadata).fields,
  }
  for (const [user, terms] of Object.entries(users)) {
    if (!terms.some((term) => term.transform !== 'void' && ids.includes(term['source-id'] ?? -1))) continue
    throw new SqlError('dependent_objects_still_exist', `cannot drop column "${column}" because the ${user} uses it`)
  }
  checkNotIdentifier(metadata, dropped)
  if (table.fields.length === 1) throw new SqlError('feature_not_supported', 'cannot drop the only column of a table')
  return fields.filter((field) => field !== dropped && field.id !== companion?.field.id)
}

function checkNotIdentifier(metadata: TableMetadata, { id, name, type }: IcebergField): void {
  const identifiers = (currentSchema(metadata)['identifier-field-ids'] ?? []) as number[]
  if (![id, ...idsIn(type)].some((one) => identifiers.includes(one))) return
  throw new SqlError('invalid_table_definition', `column "${name}" identifies the rows of its table`)
}

export function isPromotion(from: IcebergType, to: IcebergType): boolean {
  const [before, after] = [from, to].map((type) => /^decimal\((\d+), *(\d+)\)$/.exec(String(type)))
  if (before && after) return before[2] === after[2] && Number(before[1]) <= Number(after[1])
  return ['int long', 'float double'].includes(`${from} ${to}`)
}

function promoted({ name, type: from }: IcebergField, to: string): string {
  if (from === to || isPromotion(from, to)) return to
  throw new SqlError('feature_not_supported', `cannot change the type of column "${name}" to Iceberg type ${to}`, {
    hint: 'An integer can become a bigint, a real a double precision, and a numeric can gain precision.',
  })
}

function sourceOf(metadata: TableMetadata, { column, transform }: PartitionTerm | SortTerm): Field {
  const source = columnsOf(metadata).field(column)
  const { type } = source
  const isPrimitive = !isNested(type) && type.kind !== 'variant' && type.kind !== 'geometry'
  if (isPrimitive && transformOf(transform, type) && !(transform === 'hour' && type.kind === 'date')) return source
  throw new SqlError('invalid_table_definition', `cannot apply transform ${transform} to column "${column}"`)
}

/** A field that an earlier spec had keeps its id and its name. */
function partitionUpdates(metadata: TableMetadata, terms: readonly PartitionTerm[]): Update[] {
  if (metadata['format-version'] === 1) throw needsVersion2('change the partitioning of')
  const earlier = metadata['partition-specs'].flatMap((spec) => spec.fields)
  let lastId = lastPartitionId(metadata)
  const seen = new Set<string>()
  const fields = terms.map((term) => {
    const { transform } = term
    const source = sourceOf(metadata, term)
    const use = `${source.id} ${transform.replace(/^(year|month|day|hour)$/, 'time')}`
    if (seen.has(use)) throw new SqlError('invalid_table_definition', `column "${term.column}" is partitioned twice`)
    seen.add(use)
    const known = earlier.findLast((field) => field['source-id'] === source.id && field.transform === transform)
    const name = term.name ?? known?.name ?? partitionName(source.name, transform, earlier)
    return { name, transform, 'source-id': source.id, 'field-id': known?.['field-id'] ?? ++lastId }
  })
  const spec = { 'spec-id': 0, fields }
  checkDistinct(fields)
  checkPartitionNames(spec, currentSchema(metadata).fields)
  return [
    { action: 'add-spec', spec },
    { action: 'set-default-spec', 'spec-id': LAST_ADDED },
  ]
}

export function needsVersion2(action: string): SqlError {
  return new SqlError('feature_not_supported', `cannot ${action} a table of Iceberg format version 1`, {
    hint: 'Upgrade the table by setting its property "format-version" to 2.',
  })
}

function partitionName(column: string, transform: string, taken: PartitionSpec['fields']): string {
  if (transform === 'identity') return column
  const [kind, size] = transform.replace('truncate', 'trunc').split(/[[\]]/)
  const name = `${column}_${kind}`
  return size && taken.some((field) => field.name === name) ? `${name}_${size}` : name
}

/** Other engines cannot load a table in which a partition field has the name of a column other than its source. */
function checkPartitionNames(spec: PartitionSpec, columns: readonly IcebergField[]): void {
  for (const { name, 'source-id': sourceId } of spec.fields) {
    if (!columns.some((column) => column.name === name && column.id !== sourceId)) continue
    throw new SqlError('duplicate_column', `column "${name}" has the name of a partition field`)
  }
}

function sortUpdates(metadata: TableMetadata, terms: readonly SortTerm[]): Update[] {
  const fields = terms.map((term) => ({
    transform: term.transform,
    'source-id': sourceOf(metadata, term).id,
    direction: term.descending ? 'desc' : 'asc',
    'null-order': term.nullsFirst ? 'nulls-first' : 'nulls-last',
  }))
  return [
    { action: 'add-sort-order', 'sort-order': { 'order-id': fields.length === 0 ? 0 : 1, fields } },
    { action: 'set-default-sort-order', 'sort-order-id': LAST_ADDED },
  ]
}

function propertyUpdates(properties: Readonly<Record<string, string | null>>): Update[] {
  const entries = Object.entries(properties)
  const kept = entries.filter((entry): entry is [string, string] => entry[1] !== null)
  return [
    { action: 'set-properties', updates: Object.fromEntries(kept) },
    { action: 'remove-properties', removals: entries.flatMap(([name, value]) => (value === null ? name : [])) },
  ]
}
