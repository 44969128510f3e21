import type { Format } from '../../common/types/index.js'
import type { Bindings, WrittenFragment } from '../../engine/dialect/index.js'
import { isRefusal, isShortage } from '../../engine/workers/index.js'
import type { StatementCatalog, WriteTarget } from '../../lake/catalog/index.js'
import type { Change } from '../../planner/plan/index.js'
import { Spool } from '../../postgres/embedded/index.js'
import {
  allowanceOf,
  bind,
  evaluateConstants,
  type Placement,
  place,
  placeScansOnly,
  type QueryExecution,
  runFragment,
  runPlaced,
  settingOf,
} from '../query/index.js'
import { checkedRows, formatsFor, rowTypesOf, storedTypes, writeRows } from './computed-rows.js'
import { keepingRowsSecret } from './faults.js'
import { checkUnchanged, LocatedTable } from './located-table.js'
import { type ChangeResult, returning } from './returning.js'
import {
  appending,
  type Destination,
  destinationOf,
  expectRows,
  publish,
  type RowShape,
  type WriteOfFiles,
} from './write-table.js'

type BoundChange = Readonly<{
  change: Change
  statement: QueryExecution
  bindings: Bindings
  destination: Destination
  shape: RowShape
  intent: WriteOfFiles
}>

/** A row group for each of two threads. */
const BUFFERED_ROWS = 250_000

/** Fixes the versions and the files that a change reads. */
export async function pinChange(
  { plan, command, table: analysed }: Change,
  statement: QueryExecution,
  transaction: StatementCatalog,
): Promise<Readonly<{ target: WriteTarget; table: LocatedTable; bindings: Bindings }>> {
  const target = await transaction.target(analysed)
  checkUnchanged(analysed, target)
  const table = new LocatedTable(target)
  const caller = { ...statement.caller, catalog: table.within(statement.caller.catalog) }
  const bindings = await bind([plan], await evaluateConstants(plan, statement), { ...statement, caller })
  if (command !== 'DELETE') expectRows(statement, target, BUFFERED_ROWS)
  return { target, table, bindings }
}

/** Pins what a change reads, and returns the function that runs it. */
export async function bindChange(
  change: Change,
  statement: QueryExecution,
  transaction: StatementCatalog,
  overwrite = false,
): Promise<(formats: readonly Format[]) => Promise<ChangeResult>> {
  const { command, faults } = change
  const { target, table, bindings } = await pinChange(change, statement, transaction)
  const [adds, deletes] = [command !== 'DELETE', command !== 'INSERT']
  const shape = {
    adds,
    deletes,
    returning: change.returning,
    faults,
    rowTypes: rowTypesOf(change),
    origin: table.origin,
  }
  const filter = settingOf(statement, 'transaction_isolation') === 'serializable' ? table.filter : undefined
  const intent: WriteOfFiles = (written) => {
    const { added, removed, deletedFrom } = written
    if (overwrite) return { kind: 'overwrite', added }
    const onlyAppends = removed.length + deletedFrom.length === 0 && !(filter && added.length > 0)
    return onlyAppends ? appending(written) : { kind: 'delta', added, removed, deletedFrom, filter }
  }
  const destination = destinationOf(statement, transaction, target)
  return (formats) =>
    keepingRowsSecret(change, statement, run({ change, statement, bindings, destination, shape, intent }, formats))
}

/** An attempt that fails leaves nothing behind, so another can follow it. */
async function run(bound: BoundChange, formats: readonly Format[]): Promise<ChangeResult> {
  const { change, statement, bindings } = bound
  const attempt = (placement: Placement): Promise<ChangeResult> =>
    returning((returned) =>
      placement.kind === 'engine'
        ? writeInEngine(placement.written, bound, formats, returned)
        : writeFromPostgres(placement, bound, formats, returned),
    )
  try {
    return await attempt(place(change.plan, bindings))
  } catch (error) {
    if (isShortage(error) && statement.caller.resources?.grow()) return run(bound, formats)
    if (!isRefusal(error)) throw error
    return attempt(placeScansOnly(change.plan, bindings, `this statement (${error.diagnostic.detail})`))
  }
}

function writeInEngine(
  { fragment, calls }: WrittenFragment,
  bound: BoundChange,
  formats: readonly Format[],
  returned: Spool,
): Promise<number> {
  const { statement, change, destination, shape, intent } = bound
  const columns = fragment.columns.slice(storedTypes(change).length)
  return publish(destination, shape, intent, async (fileWriter) => {
    const rows = runFragment(
      { fragment: { ...fragment, columns }, calls },
      formats,
      statement,
      allowanceOf(statement),
      { fileWriter },
    )
    for await (const batch of rows) returned.push(batch)
  })
}

async function writeFromPostgres(
  placement: Placement,
  bound: BoundChange,
  formats: readonly Format[],
  returned: Spool,
): Promise<number> {
  const { statement, change, destination, shape, intent } = bound
  const rows = new Spool()
  try {
    const grant = await statement.admit()
    const computed = runPlaced(change.plan, placement, statement, formatsFor(change, formats))
    for await (const batch of checkedRows(computed, change, statement, returned)) rows.push(batch)
    return await publish(destination, { ...shape, returning: 0, faults: [] }, intent, (fileWriter) =>
      writeRows(rows.batches(), change, fileWriter, { workers: statement.workers, signal: destination.signal, grant }),
    )
  } finally {
    rows.close()
  }
}
