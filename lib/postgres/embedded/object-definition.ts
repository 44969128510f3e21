import type { Diagnostic } from '../../common/errors/index.js'
import type { Role } from '../../lake/privileges/index.js'
import type { TableDefinition } from '../../lake/table/index.js'
import type { ObjectAcl } from './guards.js'

/** One statement with text from the warehouse, which a change made elsewhere may have left unfit to run. */
export type Addition = Readonly<{ sql: string; otherwise?: string }>

/** How to make one object of the embedded PostgreSQL. It is made anew whenever `create` or `additions` changes. */
export type ObjectDefinition = Readonly<{
  create: string
  additions?: readonly Addition[]
  /** Takes whatever depends on the object with it. */
  drop: string
  /** Making it uses up no more OIDs than this. */
  oids: number
}>

export type CatalogObject = ObjectDefinition &
  Readonly<{
    key: string
    /** Sets what may change while the object stays. */
    annotate?: string
    guard?: ObjectAcl
    /** Present on one object, which makes nothing else. */
    roles?: readonly Role[]
    /** Present on shadow tables. Its comments and row estimate may change while the shadow table stays. */
    table?: TableDefinition
    /** Why the table cannot be read. Its shadow table then has no columns. */
    error?: Diagnostic
    /**
     * Present on what can depend on anything, such as a view. Its `create` is then a single statement, which is tried
     * once all else is there, and again whenever the object has been dropped along with another.
     */
    dependent?: Readonly<{ searchPath?: string; view?: Pick<TableDefinition, 'schema' | 'name'> }>
  }>

// The relation, its row type and the array of that; and a table's TOAST table and index, or a view's rule.
export const OIDS_OF_RELATION = 5
