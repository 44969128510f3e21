import type { WriteTarget } from '../catalog/index.js'
import type { Bindings, WrittenFragment } from '../duckdb/index.js'
import { Spool } from '../mirror/index.js'
import { type Change, columnsOf, type Plan, visitPlan } from '../plan/index.js'
import {
  allowanceOf,
  bind,
  evaluateConstants,
  type Placement,
  place,
  placeScansOnly,
  grantOf,
  runFragment,
  runPlaced,
  type Statement,
  settingOf,
} from '../query/index.js'
import { storesAsGiven } from '../sink/index.js'
import { writeForPostgres } from '../sql/index.js'
import type { Format, RowBatch, RowStream } from '../types/index.js'
import { isRefusal } from '../workers/index.js'
import { areSurelyStorable, checkedRows, formatsFor, sinkRows, storedTypes } from './computed-rows.js'
import { targetBytesOf } from './file-size.js'
import { type BufferingTransaction, InsertBuffer } from './insert-buffer.js'
import { checkUnchanged, LocatedTable } from './located-table.js'
import { appending, type Destination, type Intent, publish, type RowShape } from './publish.js'

export type ChangeOptions = Readonly<{
  /** One for each column of RETURNING. */
  formats: readonly Format[]
  /** For an INSERT whose rows replace the table's. */
  overwrite?: boolean
}>

/** `returned` holds RETURNING's rows, and must be read to its end or returned. */
export type Changed = Readonly<{ count: number; returned: RowStream }>

/** One execution of a change. */
type Run = Readonly<{ statement: Statement; change: Change; formats: readonly Format[]; returned: Spool }>

/** Runs an INSERT, UPDATE, DELETE or MERGE to its end. It changes the transaction wholly or not at all. */
export async function applyChange(
  statement: Statement,
  transaction: BufferingTransaction,
  { formats, overwrite = false }: ChangeOptions,
): Promise<Changed> {
  const change = statement.analysis.change as Change
  const run = { statement, change, formats, returned: new Spool() }
  try {
    const listed = change.command === 'INSERT' && !overwrite && isListed(change.plan)
    const count = await (listed ? insertListed(run, transaction) : changeRows(run, transaction, overwrite))
    if (change.returning === 0) run.returned.close()
    return { count, returned: rowsOf(run.returned) }
  } catch (error) {
    run.returned.close()
    throw error
  }
}

async function* rowsOf(spool: Spool): RowStream {
  try {
    yield* spool.batches()
  } finally {
    spool.close()
  }
}

/** Whether the statement spells out its rows. */
function isListed(plan: Plan): boolean {
  let listed = true
  visitPlan(plan, {
    plan({ kind }) {
      listed &&= kind === 'values' || kind === 'project'
    },
  })
  return listed
}

export function destinationOf(
  statement: Statement,
  transaction: Destination['transaction'],
  target: WriteTarget,
): Destination {
  const targetBytes = targetBytesOf(settingOf(statement, 'parquet_file_size'), target.properties)
  return { transaction, target, targetBytes, signal: statement.caller.signal }
}

/** PostgreSQL would have to evaluate the constants anyway, so it computes the rows, and they wait for more of them. */
async function insertListed(
  { statement, change, formats, returned }: Run,
  transaction: BufferingTransaction,
): Promise<number> {
  await grantOf(statement)
  const buffer = await bufferFor(statement, change, transaction)
  checkUnchanged(change.table, buffer.target)
  const placement: Placement = {
    kind: 'postgres',
    sql: writeForPostgres(change.plan, () => undefined),
    parts: [],
    cause: '',
  }
  const computed = runPlaced(change.plan, placement, statement, formatsFor(change, formats))
  const batches: RowBatch[] = []
  for await (const batch of checkedRows(computed, change, returned)) batches.push(batch)
  for (const batch of batches) buffer.add(batch)
  const types = storedTypes(change)
  const mayWait = storesAsGiven(buffer.target) && batches.every((batch) => areSurelyStorable(batch, types))
  if (!mayWait || buffer.isFull) await transaction.flush()
  return batches.reduce((sum, { rows }) => sum + rows, 0)
}

async function bufferFor(
  statement: Statement,
  change: Change,
  transaction: BufferingTransaction,
): Promise<InsertBuffer> {
  if (transaction.buffer instanceof InsertBuffer && transaction.buffer.isFor(change)) return transaction.buffer
  await transaction.flush()
  const destination = destinationOf(statement, transaction.catalog, await transaction.catalog.target(change.table))
  const buffer = new InsertBuffer(change, destination, statement.workers)
  transaction.buffer = buffer
  return buffer
}

async function changeRows(run: Run, transaction: BufferingTransaction, overwrite: boolean): Promise<number> {
  const { statement, change } = run
  const { plan, command, returning, faults } = change
  await transaction.flush()
  const target = await transaction.catalog.target(change.table)
  checkUnchanged(change.table, target)
  const table = new LocatedTable(target)
  const caller = { ...statement.caller, catalog: table.within(statement.caller.catalog) }
  const bindings = await bind([plan], await evaluateConstants(plan, statement), { ...statement, caller })
  const destination = destinationOf(statement, transaction.catalog, target)
  const shape = { adds: command !== 'DELETE', deletes: command !== 'INSERT', returning, faults, origin: table.origin }
  const filter = settingOf(statement, 'transaction_isolation') === 'serializable' ? table.filter : undefined
  const intent: Intent = (written) => {
    const { added, removed, deletedFrom } = written
    if (overwrite) return { kind: 'overwrite', added }
    if (removed.length + deletedFrom.length === 0 && !(filter && added.length > 0)) return appending(written)
    return { kind: 'delta', added, removed, deletedFrom, filter }
  }
  return withFallback(plan, bindings, (placement) =>
    placement.kind === 'engine'
      ? writeInEngine(placement.written, run, destination, shape, intent)
      : writeFromPostgres(placement, run, destination, shape, intent),
  )
}

async function withFallback(
  plan: Plan,
  bindings: Bindings,
  write: (placement: Placement) => Promise<number>,
): Promise<number> {
  try {
    return await write(place(plan, bindings))
  } catch (error) {
    if (!isRefusal(error)) throw error
    return write(placeScansOnly(plan, bindings, `this statement (${error.diagnostic.detail})`))
  }
}

function writeInEngine(
  written: WrittenFragment,
  run: Run,
  destination: Destination,
  shape: RowShape,
  intent: Intent,
): Promise<number> {
  const { statement, change, formats, returned } = run
  const columns = columnsOf(change.plan)
    .slice(storedTypes(change).length)
    .map(({ type }) => type)
  const returning = { ...written, fragment: { ...written.fragment, columns } }
  return publish(destination, shape, intent, async (sink) => {
    for await (const batch of runFragment(returning, formats, statement, allowanceOf(statement), { sink }))
      returned.push(batch)
  })
}

async function writeFromPostgres(
  placement: Placement,
  run: Run,
  destination: Destination,
  shape: RowShape,
  intent: Intent,
): Promise<number> {
  const { statement, change, formats, returned } = run
  const rows = new Spool()
  try {
    const grant = await grantOf(statement)
    const computed = runPlaced(change.plan, placement, statement, formatsFor(change, formats))
    for await (const batch of checkedRows(computed, change, returned)) rows.push(batch)
    return await publish(destination, { ...shape, returning: 0 }, intent, (sink) =>
      sinkRows(rows.batches(), change, sink, { workers: statement.workers, signal: destination.signal, grant }),
    )
  } finally {
    rows.close()
  }
}
