import type { Diagnostic } from '../../common/errors/index.js'
import type { SqlType } from '../../common/types/index.js'
import type { TableDefinition } from '../../lake/table/index.js'
import type { Plan } from './plan.js'

export const ACTIONS = { INSERT: 1, UPDATE: 2, DELETE: 3 } as const

/**
 * The first columns of a change's plan: one of ACTIONS, the index in `faults` of the first rule that the new row
 * breaks, and the LOCATORS of the row that it replaces.
 */
export const CHANGE_COLUMNS = ['action', 'fault', 'file', 'position', 'lineage', 'sequence'] as const

/** A parameter on its way to a column. `types` runs from its own through those that it is cast to. */
export type PlainParameter = Readonly<{
  kind: 'parameter'
  index: number
  types: readonly SqlType[]
  typmod: number
  required: boolean
}>

/** A fixed value is the same whenever one transaction runs the change. */
export type PlainValue = PlainParameter | Readonly<{ kind: 'fixed' }>

/** An INSERT, UPDATE, DELETE or MERGE, as a query for the rows that it changes. */
export type Change = Readonly<{
  command: keyof typeof ACTIONS | 'MERGE'
  table: TableDefinition
  /** Its columns are the CHANGE_COLUMNS, the new row unless the command is DELETE, and the RETURNING list. */
  plan: Plan
  /** How many columns RETURNING has. */
  returning: number
  faults: readonly Diagnostic[]
  /** Set if no plan can express the query of an INSERT, so that its shadow tables have to be filled. */
  readsShadows?: boolean
  /** For an INSERT of one such row, which has no rule to keep but NOT NULL. */
  plainRow?: readonly PlainValue[]
}>

/** A change in a WITH clause. The rest of the statement reads its RETURNING's rows from this table of PostgreSQL's. */
export const returnedTable = (index: number): string => `changed${index}`
