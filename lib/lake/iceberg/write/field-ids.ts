import { FIRST_PARTITION_FIELD_ID, type IcebergType, type TableMetadata } from '../metadata.js'

/** The ids of everything within a type. */
export function idsIn(type: IcebergType): number[] {
  if (typeof type === 'string') return []
  switch (type.type) {
    case 'struct':
      return type.fields.flatMap((field) => [field.id, ...idsIn(field.type)])
    case 'list':
      return [type['element-id'], ...idsIn(type.element)]
    case 'map':
      return [type['key-id'], type['value-id'], ...idsIn(type.key), ...idsIn(type.value)]
  }
}

/** Numbers the members of a type before what is within them, as Iceberg's own library does. */
export function withFreshIds<Type extends IcebergType>(type: Type, nextId: () => number): Type
export function withFreshIds(type: IcebergType, nextId: () => number): IcebergType {
  if (typeof type === 'string') return type
  switch (type.type) {
    case 'struct': {
      const numbered = type.fields.map((field) => ({ ...field, id: nextId() }))
      return { ...type, fields: numbered.map((field) => ({ ...field, type: withFreshIds(field.type, nextId) })) }
    }
    case 'list': {
      const numbered = { 'element-required': false, ...type, 'element-id': nextId() }
      return { ...numbered, element: withFreshIds(type.element, nextId) }
    }
    case 'map': {
      const numbered = { 'value-required': false, ...type, 'key-id': nextId(), 'value-id': nextId() }
      return { ...numbered, key: withFreshIds(type.key, nextId), value: withFreshIds(type.value, nextId) }
    }
  }
}

export function lastColumnId(metadata: TableMetadata): number {
  const ids = metadata.schemas.flatMap(({ fields }) => idsIn({ type: 'struct', fields }))
  return ids.reduce((a, b) => Math.max(a, b), metadata['last-column-id'] ?? 0)
}

export function lastPartitionId(metadata: TableMetadata): number {
  const ids = metadata['partition-specs'].flatMap(({ fields }) => fields.map((field) => field['field-id']))
  return Math.max(metadata['last-partition-id'] ?? FIRST_PARTITION_FIELD_ID - 1, ...ids)
}
