// The fields of new columns, with their companions and the table properties that describe them.
import { SqlError } from '../../../common/errors/index.js'
import { COMPANION_PREFIX, DECLARED_TYPE_PREFIX } from '../../table/index.js'
import type { IcebergField, IcebergType } from '../metadata.js'
import type { NewColumn } from './changes.js'
import { withFreshIds } from './field-ids.js'

/** The properties outlive their columns, for the sake of earlier snapshots. */
export type NewFields = Readonly<{ fields: readonly IcebergField[]; properties: Readonly<Record<string, string>> }>

/** Where new fields go. `lastId` is the greatest field id that the table has used. */
type Place = Readonly<{ siblings: readonly IcebergField[]; lastId: number }>

const SINCE_VERSION_3 = /"(timestamp(tz)?_ns|variant|unknown|geometry|geography)\b/

/** The column's field id follows, so that a rename leaves the name right. */
const COMPANION_NAME = '_lakewire_exact_'

export const version3TypeIn = (type: IcebergType): string | undefined =>
  SINCE_VERSION_3.exec(JSON.stringify(type, ['type', 'fields', 'element', 'key', 'value']))?.[1]

/** The columns get the next ids in their order, and their companions those after them. */
export function newFields(
  columns: readonly NewColumn[],
  { siblings, lastId }: Place,
  formatVersion: number,
): NewFields {
  const own = columns.map((column) => fieldOf(column, formatVersion))
  checkDistinct(own)
  const bare = own.flatMap((field, i) => (columns[i]?.hasCompanion ? { ...field, id: lastId + 1 + i } : []))
  const fields = numbered([...own, ...bare.map((field) => companionOf(field, [...siblings, ...own]))], lastId)
  const links = bare.map(({ id }, i) => linkOf(lastId + 1 + own.length + i, id, 0))
  const declared = columns.flatMap(({ declaredFields = [] }, i) =>
    nestedFields((fields[i] as IcebergField).type).flatMap(({ id }, at): [string, string][] => {
      const typeName = declaredFields[at]
      return typeName ? [[DECLARED_TYPE_PREFIX + id, typeName]] : []
    }),
  )
  return { fields, properties: Object.fromEntries([...links, ...declared]) }
}

/** For a decimal column that has rows. `usualScale` is the scale that those keep. */
export function newCompanion(column: IcebergField, usualScale: number, { siblings, lastId }: Place): NewFields {
  const fields = numbered([companionOf(column, siblings)], lastId)
  return { fields, properties: Object.fromEntries([linkOf(lastId + 1, column.id, usualScale)]) }
}

export function checkDistinct(fields: readonly Readonly<{ name: string }>[]): void {
  const seen = new Set<string>()
  for (const { name } of fields) {
    if (seen.has(name)) throw new SqlError('duplicate_column', `column "${name}" specified more than once`)
    seen.add(name)
  }
}

function fieldOf(column: NewColumn, formatVersion: number): IcebergField {
  const { name, type, required = false, doc, initialDefault, writeDefault } = column
  const field = { id: 0, name, required, type, ...(doc ? { doc } : {}) }
  if (formatVersion >= 3) {
    return { ...field, 'initial-default': initialDefault ?? undefined, 'write-default': writeDefault ?? undefined }
  }
  const hasNewType = version3TypeIn(type) !== undefined
  if (!hasNewType && (initialDefault ?? null) === null) return field
  const what = hasNewType ? 'type' : 'default for existing rows'
  throw new SqlError('feature_not_supported', `the ${what} of column "${name}" needs Iceberg format version 3`)
}

function companionOf({ id, type }: IcebergField, siblings: readonly IcebergField[]): IcebergField {
  let name = COMPANION_NAME + id
  while (siblings.some((field) => field.name === name)) name += '_'
  const texts: IcebergType = typeof type === 'string' ? 'string' : { type: 'list', 'element-id': 0, element: 'string' }
  return { id: 0, name, required: false, type: texts, doc: 'Kept by Lakewire. Other writers may leave it null.' }
}

function linkOf(companionId: number, columnId: number, usualScale: number): [string, string] {
  return [COMPANION_PREFIX + companionId, `${columnId},${usualScale}`]
}

function numbered(fields: IcebergField[], lastId: number): IcebergField[] {
  let id = lastId
  return withFreshIds({ type: 'struct', fields }, () => ++id).fields
}

/** The fields of the structs within a type, each before its own. */
function nestedFields(type: IcebergType): IcebergField[] {
  if (typeof type === 'string' || type.type === 'map') return []
  if (type.type === 'list') return nestedFields(type.element)
  return type.fields.flatMap((field) => [field, ...nestedFields(field.type)])
}
