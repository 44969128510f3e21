import { z } from 'zod'
import { SqlError } from '../../common/errors/index.js'
import type { Field, PrimitiveType, StoredType } from '../table/index.js'
import { parseDefault } from './defaults.js'
import type { IcebergField, IcebergType, Schema, TableMetadata } from './metadata.js'

/** What tells the names that a field has had. */
type Naming = Pick<TableMetadata, 'properties' | 'schemas'>

const PRIMITIVES = new Map<string, PrimitiveType>([
  ['unknown', { kind: 'unknown' }],
  ['boolean', { kind: 'bool' }],
  ['int', { kind: 'int4' }],
  ['long', { kind: 'int8' }],
  ['float', { kind: 'float4' }],
  ['double', { kind: 'float8' }],
  ['date', { kind: 'date' }],
  ['time', { kind: 'time' }],
  ['timestamp', { kind: 'timestamp' }],
  ['timestamptz', { kind: 'timestamptz' }],
  ['timestamp_ns', { kind: 'timestamp', nanos: true }],
  ['timestamptz_ns', { kind: 'timestamptz', nanos: true }],
  ['string', { kind: 'text' }],
  ['uuid', { kind: 'uuid' }],
  ['binary', { kind: 'bytea' }],
  ['variant', { kind: 'variant' }],
  ['geometry', { kind: 'geometry' }],
  ['geography', { kind: 'geometry' }],
])

/** By PostgreSQL's name: the Iceberg type that holds its values. */
export const ICEBERG_TYPES: Readonly<Record<string, string>> = {
  bool: 'boolean',
  int2: 'int',
  int4: 'int',
  int8: 'long',
  float4: 'float',
  float8: 'double',
  text: 'string',
  jsonb: 'string',
  bytea: 'binary',
  uuid: 'uuid',
  date: 'date',
  time: 'time',
  timestamp: 'timestamp',
  timestamptz: 'timestamptz',
}

function primitiveType(name: string): PrimitiveType {
  const [, precision, scale] = /^decimal\(\s*(\d+)\s*,\s*(\d+)\s*\)$/i.exec(name) ?? []
  if (precision) return { kind: 'numeric', precision: Number(precision), scale: Number(scale) }
  const length = /^fixed\[\s*(\d+)\s*\]$/i.exec(name)?.[1]
  if (length) return { kind: 'bytea', length: Number(length) }
  const type = PRIMITIVES.get(name.toLowerCase().replace(/\s*\(.*/, ''))
  if (type) return type
  throw new SqlError('feature_not_supported', `Iceberg type "${name}" is not supported`)
}

/** By field id: the names to look for in files that carry no ids. */
type Aliases = ReadonlyMap<number, readonly string[]>

/** The columns of one of a table's schemas. */
export function fieldsOf(metadata: Naming, schema: Schema): Field[] {
  const aliases = aliasesOf(metadata)
  return schema.fields.map((field) => fieldOf(field, aliases))
}

function fieldOf(field: IcebergField, aliases: Aliases): Field {
  const { id, name, required, doc, 'initial-default': initial } = field
  const type = typeOf(field.type, aliases)
  const initialDefault = parseDefault(initial, type, name)
  return { id, name, type, required, comment: doc ?? undefined, aliases: aliases.get(id) ?? [], initialDefault }
}

function typeOf(type: IcebergType, aliases: Aliases): StoredType {
  if (typeof type === 'string') return primitiveType(type)
  switch (type.type) {
    case 'struct':
      return { kind: 'struct', fields: type.fields.map((field) => fieldOf(field, aliases)) }
    case 'list':
      return { kind: 'list', element: typeOf(type.element, aliases) }
    case 'map':
      return { kind: 'map', key: typeOf(type.key, aliases), value: typeOf(type.value, aliases) }
  }
}

type MappedField = Readonly<{ 'field-id'?: number | null; names: string[]; fields?: MappedField[] | null }>

const nameMapping: z.ZodType<MappedField[]> = z.lazy(() =>
  z.array(z.object({ 'field-id': z.number().nullish(), names: z.array(z.string()), fields: nameMapping.nullish() })),
)

export const NAME_MAPPING = 'schema.name-mapping.default'

function aliasesOf(metadata: Naming): Aliases {
  const property = metadata.properties?.[NAME_MAPPING]
  if (property === undefined) return originalNames(metadata)
  const entries = (fields: readonly MappedField[]): [number, string[]][] =>
    fields.flatMap((field) => [[field['field-id'] ?? -1, field.names], ...entries(field.fields ?? [])])
  try {
    return new Map(entries(nameMapping.parse(JSON.parse(String(property)))))
  } catch (cause) {
    throw new SqlError('data_corrupted', `table property "${NAME_MAPPING}" is not a name mapping`, { cause })
  }
}

/**
 * Files were adopted without ids before there were name mappings. Such a file has the names that its columns first
 * had; a column that took over the name of a dropped one is not in it.
 */
function originalNames({ schemas }: Naming): Aliases {
  const aliases = new Map<number, string[]>()
  const claimed = new Set<string>()
  const visit = (type: IcebergType, parent: number): void => {
    if (typeof type === 'string') return
    if (type.type === 'list') visit(type.element, type['element-id'])
    else if (type.type === 'map') {
      visit(type.key, type['key-id'])
      visit(type.value, type['value-id'])
    } else {
      for (const { id, name, type: inner } of type.fields) {
        const path = `${parent}.${name}`
        if (!aliases.has(id)) aliases.set(id, claimed.has(path) ? [] : [name])
        claimed.add(path)
        visit(inner, id)
      }
    }
  }
  for (const { fields } of schemas.toSorted((a, b) => a['schema-id'] - b['schema-id']))
    visit({ type: 'struct', fields }, 0)
  return aliases
}

/** The field with an id, wrapped in the structs that lead to it, each cut down to that one field. */
export function pathTo(fields: readonly Field[], id: number): Field | undefined {
  for (const field of fields) {
    if (field.id === id) return field
    const inner = field.type.kind === 'struct' ? pathTo(field.type.fields, id) : undefined
    if (inner)
      return {
        ...field,
        type: { kind: 'struct', fields: [inner] },
        initialDefault: field.initialDefault && [inner.initialDefault ?? null],
      }
  }
  return undefined
}

/** The fields that are not structs, and not inside a list or a map. */
export function leavesOf(fields: readonly Field[]): Field[] {
  return fields.flatMap((field) => (field.type.kind === 'struct' ? leavesOf(field.type.fields) : [field]))
}
