// What a definition did to PostgreSQL's catalog, before it was undone.

import type { Diagnostic } from '../../common/errors/index.js'
import type { SqlType } from '../../common/types/index.js'
import type { Listing } from '../../lake/catalog/index.js'
import type { AccessControl, Policy } from '../../lake/metastore/index.js'
import type { Role } from '../../lake/privileges/index.js'
import type { TableName } from '../../lake/table/index.js'

export type Attribute = Readonly<{
  /** Stays the same through a rename. */
  number: number
  name: string
  type: SqlType
  typmod: number
  /** As PostgreSQL prints it, such as `character varying(10)`. */
  typeName: string
  notNull: boolean
  default?: string
  comment?: string
  isGenerated: boolean
  /** Its name, unless it is the type's own. */
  collation?: string
  /** Whether it is a composite, or an array of them, with a field that does not sort by bytes. */
  hasCollatedField: boolean
}>

/** `kind` is PostgreSQL's `contype`. NOT NULL is left to the attributes. */
export type Constraint = Readonly<{
  oid: number
  name: string
  kind: string
  definition: string
  validated: boolean
  /** Of a CHECK. */
  expression?: string
}>

/** One that no constraint stands behind. Its definition is `[UNIQUE] USING …`. */
export type Index = Readonly<{ name: string; definition: string }>

/** `kind` is PostgreSQL's `relkind`. */
export type DryRunRelation = TableName &
  Readonly<{
    kind: string
    comment?: string
    attributes: readonly Attribute[]
    constraints: readonly Constraint[]
    indexes: readonly Index[]
    options?: Readonly<Record<string, string>>
    /** Of a view. */
    sql?: string
  }>

export type DryRunSchema = Readonly<{ name: string; comment?: string }>

export type DryRunRole = Omit<Role, 'settings'>

export type DryRunPolicy = Omit<Policy, 'reads'> &
  Readonly<{ oid: number; reads: readonly (TableName & Readonly<{ column?: string }>)[] }>

/** An object with its owner, grants and policies. */
export type Guarded = TableName &
  Omit<AccessControl, 'policies'> &
  Readonly<{ kind: 'database' | 'schema' | 'table' | 'view'; policies?: readonly DryRunPolicy[] }>

/** Without `before` the object was created, and without `after` it was dropped. */
export type Transition<Item> = Readonly<{ before?: Item; after?: Item }>

export type DryRun = Readonly<{
  /** What the statement was run against. */
  basis: Listing
  tag: string
  notices: readonly Diagnostic[]
  /** Those that changed. */
  schemas: readonly Transition<DryRunSchema>[]
  /** Those that the statement locked in order to change them, and those whose definitions name one of these. */
  relations: readonly Transition<DryRunRelation>[]
  /** Those that changed. */
  roles: readonly Transition<DryRunRole>[]
  /** Those that changed. A relation counts as absent while it is the administrator's alone. */
  guarded: readonly Transition<Guarded>[]
}>
