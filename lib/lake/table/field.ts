import type { Value } from './value.js'

type PlainKind =
  | 'bool'
  | 'int2'
  | 'int4'
  | 'int8'
  | 'float4'
  | 'float8'
  | 'text'
  | 'date'
  | 'time'
  | 'interval'
  | 'uuid'
  | 'jsonb'
  | 'variant'
  | 'geometry'
  /** Holds only nulls. */
  | 'unknown'

export type PrimitiveType =
  | Readonly<{ kind: PlainKind }>
  | Readonly<{ kind: 'bytea'; length?: number }>
  | Readonly<{ kind: 'timestamp' | 'timestamptz'; nanos?: boolean; int96?: boolean }>
  | Readonly<{ kind: 'numeric'; precision: number; scale: number }>

/** A type as a table format or a data file declares it. Clients see its LakeType. */
export type StoredType =
  | PrimitiveType
  | Readonly<{ kind: 'list'; element: StoredType }>
  | Readonly<{ kind: 'map'; key: StoredType; value: StoredType }>
  | Readonly<{ kind: 'struct'; fields: readonly Field[] }>

/** A column of a table or a file, or a field of a struct. */
export type Field = Readonly<{
  name: string
  type: StoredType
  id?: number
  required?: boolean
  comment?: string
  /** What the field is called in files that carry no ids, if that is not just `name`. */
  aliases?: readonly string[]
  /** Its value in files that lack it. */
  initialDefault?: StoredValue
  /** Of a numeric without a precision: the hidden field with what its decimal loses, and the scale where that is null. */
  companion?: Readonly<{ field: Field; usualScale: number }>
}>

/** A list is an array of its elements, a struct of its fields, and a map of pairs of a key and a value. */
export type StoredValue = Value | null | readonly StoredValue[]

export const isNested = (type: StoredType): type is Exclude<StoredType, PrimitiveType> =>
  type.kind === 'list' || type.kind === 'map' || type.kind === 'struct'

export const hasNanos = (type: StoredType): boolean => 'nanos' in type && type.nanos === true

export const isFloat = ({ kind }: StoredType): boolean => kind === 'float4' || kind === 'float8'

export type StoredRows = readonly (readonly StoredValue[])[]
