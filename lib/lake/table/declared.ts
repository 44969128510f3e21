// Types that Iceberg stores as a wider one. A table property remembers what the column was declared as.
import type { Column, LakeType } from './lake-type.js'

/** Begins the names of the table properties that Lakewire keeps. */
export const OWN_PREFIX = 'lakewire.'

/** Followed by the field id of a column, or of a field of a struct. The value is the type as PostgreSQL prints it. */
export const DECLARED_TYPE_PREFIX = 'lakewire.type.'

type Narrower = Readonly<{ pattern: RegExp; stored: LakeType['kind']; scanned?: 'int2' | 'jsonb' | 'bare-numeric' }>

const NARROWER: readonly Narrower[] = [
  { pattern: /^smallint$/, stored: 'int4', scanned: 'int2' },
  { pattern: /^jsonb$/, stored: 'text', scanned: 'jsonb' },
  // Only within a struct. A column of its own has a decimal and a companion.
  { pattern: /^numeric$/, stored: 'text', scanned: 'bare-numeric' },
  { pattern: /^(character varying(\(\d+\))?|character\(\d+\)|bpchar|name)$/, stored: 'text' },
  { pattern: /^time\(\d\) without time zone$/, stored: 'time' },
  { pattern: /^timestamp\(\d\) without time zone$/, stored: 'timestamp' },
  { pattern: /^timestamp\(\d\) with time zone$/, stored: 'timestamptz' },
]

const narrowerOf = (declared: string): Narrower | undefined =>
  NARROWER.find(({ pattern }) => pattern.test(declared.replace(/\[\]$/, '')))

export const needsDeclaring = (typeName: string): boolean => narrowerOf(typeName) !== undefined

/** A declaration is passed over once another engine has changed the stored type. */
export function asDeclared(column: Column, declared: string | undefined): Column {
  const narrower = declared === undefined ? undefined : narrowerOf(declared)
  const element = column.type.kind === 'array' ? column.type.element : undefined
  const fits =
    narrower?.stored === (element ?? column.type).kind && declared?.endsWith('[]') === (element !== undefined)
  if (!fits) return column
  if (!narrower.scanned) return { ...column, declared }
  const type = { kind: narrower.scanned }
  return { ...column, type: element ? { kind: 'array', element: type } : type }
}

/** Table properties, each followed by a field id or by a name. */
export const PROPERTY_PREFIXES = {
  default: 'lakewire.default.',
  constraint: 'lakewire.constraint.',
  index: 'lakewire.index.',
} as const
