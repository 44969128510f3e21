import type { Format } from '../../common/types/index.js'
import type { Bindings } from '../../engine/dialect/index.js'
import { isRefusal, isShortage } from '../../engine/workers/index.js'
import type { StatementCatalog, WriteTarget } from '../../lake/catalog/index.js'
import type { Change, Plan } from '../../planner/plan/index.js'
import {
  bind,
  evaluateConstants,
  type Placement,
  place,
  placeScansOnly,
  type QueryExecution,
  settingOf,
} from '../query/index.js'
import { destinationOf, expectRows, targetOf } from './destination.js'
import { keepingRowsSecret } from './faults.js'
import { type LocatedScan, LocatedTable } from './located-table.js'
import { type ChangeResult, returning } from './returning.js'
import { type WriteMode, writeTable } from './write-table.js'

/** Runs a change that has been bound. It takes one format for each column of RETURNING. */
export type ChangeRunner = (formats: readonly Format[]) => Promise<ChangeResult>

/** `located` is the scan that finds the rows to update or delete. An INSERT has none. */
type BoundChange = Readonly<{ target: WriteTarget; bindings: Bindings; located: LocatedScan | undefined }>

/** A row group for each of two threads. */
const ROWS_IN_MEMORY = 250_000

/**
 * The route of a write, from the analysed change to the files in the transaction: pin the table, bind the plan, place
 * it in the engine or in PostgreSQL, and give its rows to the table writer. The last two wait for the returned function
 * to be called, so that all the changes of one statement see the tables as they were.
 */
export async function modifyTable(
  change: Change,
  execution: QueryExecution,
  transaction: StatementCatalog,
  overwrite: boolean,
): Promise<ChangeRunner> {
  const { target, bindings, located } = await bindChange(change, execution, transaction)
  const destination = destinationOf(execution, transaction, target)
  const mode = writeModeOf(change, located, execution, overwrite)
  return (formats) => {
    const write = (placement: Placement): Promise<ChangeResult> =>
      returning((returned) =>
        writeTable(destination, mode, { kind: 'plan', change, placement, execution, formats, returned }),
      )
    return keepingRowsSecret(change, execution, tryPlacements(change.plan, bindings, execution, write))
  }
}

/** Fixes the version that a change is made to, and the files that its plan reads. */
export async function bindChange(
  { plan, command, table: analysed }: Change,
  execution: QueryExecution,
  transaction: StatementCatalog,
): Promise<BoundChange> {
  const target = await targetOf(analysed, transaction)
  const table = new LocatedTable(target)
  const caller = { ...execution.caller, catalog: table.within(execution.caller.catalog) }
  const bindings = await bind([plan], await evaluateConstants(plan, execution), { ...execution, caller })
  if (command !== 'DELETE') expectRows(execution.caller, target, ROWS_IN_MEMORY)
  return { target, bindings, located: table.located }
}

function writeModeOf(
  { command }: Change,
  located: LocatedScan | undefined,
  execution: QueryExecution,
  overwrite: boolean,
): WriteMode {
  switch (command) {
    case 'INSERT':
      return { kind: overwrite ? 'overwrite' : 'append' }
    case 'UPDATE':
    case 'DELETE':
    case 'MERGE': {
      const isSerializable = settingOf(execution, 'transaction_isolation') === 'serializable'
      const filter = isSerializable ? located?.filter : undefined
      return { kind: 'delta', adds: command !== 'DELETE', origin: located?.origin, filter }
    }
  }
}

/** A write that fails leaves nothing behind, so it can be tried again: with more memory, or in PostgreSQL. */
async function tryPlacements(
  plan: Plan,
  bindings: Bindings,
  execution: QueryExecution,
  write: (placement: Placement) => Promise<ChangeResult>,
): Promise<ChangeResult> {
  try {
    return await write(place(plan, bindings))
  } catch (error) {
    if (isShortage(error) && execution.caller.resources?.grow()) return tryPlacements(plan, bindings, execution, write)
    if (!isRefusal(error)) throw error
    return write(placeScansOnly(plan, bindings, `this statement (${error.diagnostic.detail})`))
  }
}
