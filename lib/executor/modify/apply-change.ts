// A statement that changes rows: one change, or several if it has some in its WITH clause.

import { SqlError } from '../../common/errors/index.js'
import type { Format, RowStream } from '../../common/types/index.js'
import type { StatementCatalog } from '../../lake/catalog/index.js'
import { isSameTable, type TableName } from '../../lake/table/index.js'
import { type Change, columnsOf, type Plan, returnedTable } from '../../planner/plan/index.js'
import { changesOf } from '../../postgres/analyzer/index.js'
import type { EvaluationInput, Spool } from '../../postgres/embedded/index.js'
import { refuseUnderRowSecurity } from '../../postgres/lookup/index.js'
import {
  bind,
  bindShadows,
  evaluateConstants,
  type QueryExecution,
  runPlan,
  shadowInputs,
  type TrackedCaller,
  type WriteExecution,
} from '../query/index.js'
import type { BufferedTransaction } from './buffered-transaction.js'
import { analyseChange, type ChangeAnalyser, quoteTable } from './change-requests.js'
import { storedTypes } from './computed-rows.js'
import { keepingRowsSecret } from './faults.js'
import { insertListed, isListed } from './insert-values.js'
import { type ChangeRunner, modifyTable } from './modify-table.js'
import { type ChangeResult, returning } from './returning.js'

type ChangeOptions = Readonly<{
  /** One for each column of the result. */
  formats: readonly Format[]
  /**
   * How an INSERT's rows reach the table. Those that it spells out may wait for more (`buffered`), or must be in a file
   * when it ends (`immediate`). With `overwrite` they replace the table's rows.
   */
  insertion: 'buffered' | 'immediate' | 'overwrite'
}>

/** `returned` holds the result's rows, if there are any. It must then be read to its end or returned. */
type Changed = Readonly<{ count: number; returned: RowStream }>

/** Runs a statement to its end. An INSERT that spells out its rows is buffered, and all else goes to `modifyTable`. */
export async function applyChange(
  execution: WriteExecution,
  transaction: BufferedTransaction,
  { formats, insertion }: ChangeOptions,
): Promise<Changed> {
  const { analysis } = execution
  const change = analysis.kind === 'change' ? analysis.change : undefined
  const { trace } = execution.caller
  trace?.changes.push(...changesOf(analysis))
  const mayWait = insertion === 'buffered'
  const { count, returned } =
    change && analysis.preceding.length === 0 && insertion !== 'overwrite' && isListed(change)
      ? await keepingRowsSecret(change, execution, insertListed(change, execution, transaction, formats, mayWait))
      : await runInTurn(execution, transaction, formats, insertion === 'overwrite')
  if (trace && change) trace.changedRows = count
  return { count, returned: rowsOf(returned) }
}

/** INSERT OVERWRITE deletes every row, so it takes the right to, and no policy may hide a row from the caller. */
export async function checkMayOverwrite(
  table: TableName,
  analyser: ChangeAnalyser,
  caller: TrackedCaller,
): Promise<void> {
  const hint = 'Use DELETE and INSERT instead.'
  await refuseUnderRowSecurity('INSERT OVERWRITE', quoteTable(table), analyser.postgres, caller, hint)
  await analyseChange({ kind: 'delete', table }, analyser, caller)
}

/** Every part is bound before any is run, so that all see the tables as they were. */
async function runInTurn(
  given: WriteExecution,
  transaction: StatementCatalog,
  formats: readonly Format[],
  overwrite: boolean,
): Promise<ChangeResult> {
  const { analysis } = given
  const { preceding } = analysis
  refuseOverlap(changesOf(analysis), overwrite)
  const spools: Spool[] = []
  const readsShadows = analysis.kind === 'change' && analysis.change.readsShadows
  const shadows = await bindShadows(readsShadows ? analysis.tables : [], given)
  const inputs = (): EvaluationInput[] => [
    ...shadowInputs(shadows, given),
    ...spools.map((spool, i) => inputOf(spool, preceding[i] as Change, i)),
  ]
  const execution = { ...given, inputs }
  const steps = []
  for (const step of preceding) steps.push(await modifyTable(step, execution, transaction, false))
  const last =
    analysis.kind === 'change'
      ? await modifyTable(analysis.change, execution, transaction, overwrite)
      : await bindFinalQuery(analysis.plan, execution)
  try {
    for (const [i, step] of steps.entries()) {
      spools.push((await step(new Array<Format>(preceding[i]?.returning ?? 0).fill('binary'))).returned)
    }
    return await last(formats)
  } finally {
    for (const spool of spools) spool.close()
  }
}

/** Two parts could each delete the same row, and only one of them should. */
function refuseOverlap(changes: readonly Change[], overwrite: boolean): void {
  const deleting = changes.filter(({ command }) => overwrite || command !== 'INSERT').map(({ table }) => table)
  const twice = deleting.find((table, i) => deleting.slice(i + 1).some((other) => isSameTable(table, other)))
  if (!twice) return
  const message = `cannot update or delete rows of table "${twice.name}" twice in one statement`
  throw new SqlError('feature_not_supported', message, { hint: 'Use MERGE, or two statements.' })
}

/** The SELECT that follows a WITH clause of changes. */
async function bindFinalQuery(plan: Plan, execution: QueryExecution): Promise<ChangeRunner> {
  const bindings = await bind([plan], await evaluateConstants(plan, execution), execution)
  return (formats) =>
    returning(async (returned) => {
      let count = 0
      for await (const batch of runPlan(plan, execution, bindings, formats)) {
        returned.push(batch)
        count += batch.rows
      }
      return count
    })
}

function inputOf(spool: Spool, change: Change, index: number): EvaluationInput {
  const returned = columnsOf(change.plan).slice(storedTypes(change).length)
  async function* rows(): RowStream {
    yield* spool.batches()
  }
  const columns = returned.map(({ type }, i) => ({ name: `c${i}`, type }))
  return { kind: 'temporary', name: returnedTable(index), columns, rows: rows() }
}

async function* rowsOf(spool: Spool): RowStream {
  try {
    yield* spool.batches()
  } finally {
    spool.close()
  }
}
