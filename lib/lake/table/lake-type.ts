import type { ScalarName } from '../../common/types/index.js'

/** A column's type as clients see it. How a file stores it is the scan's business. */
export type LakeType =
  | Readonly<{ kind: Exclude<ScalarName, 'numeric' | 'name' | 'bpchar' | 'varchar'> }>
  | Readonly<{ kind: 'numeric'; precision: number; scale: number }>
  /** A numeric without a precision. The engine holds PostgreSQL's text of each value. */
  | Readonly<{ kind: 'bare-numeric' }>
  | Readonly<{ kind: 'array'; element: LakeType }>
  | Readonly<{ kind: 'composite'; fields: readonly Column[] }>

export type Column = Readonly<{
  /** Unique among its siblings, and at most 63 bytes long: the name that the shadow table has. */
  name: string
  type: LakeType
  /** The narrower SQL type that the shadow table has, such as `character varying(10)`. Its values are those of `type`. */
  declared?: string
  required: boolean
  comment?: string
}>
