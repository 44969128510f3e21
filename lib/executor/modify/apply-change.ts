import { SqlError } from '../../common/errors/index.js'
import type { Format, RowStream } from '../../common/types/index.js'
import { isSameTable } from '../../lake/table/index.js'
import { type Change, columnsOf, type Plan, returnedTable } from '../../planner/plan/index.js'
import { changesOf } from '../../postgres/analyzer/index.js'
import type { EvaluationInput, Spool } from '../../postgres/embedded/index.js'
import {
  bind,
  bindShadows,
  evaluateConstants,
  type QueryExecution,
  runPlan,
  shadowInputs,
  type WriteExecution,
} from '../query/index.js'
import type { BufferedTransaction } from './buffered-transaction.js'
import { storedTypes } from './computed-rows.js'
import { keepingRowsSecret } from './faults.js'
import { insertListed, isListed } from './listed-insert.js'
import { bindChange } from './modify-table.js'
import { type ChangeResult, returning } from './returning.js'

type ChangeOptions = Readonly<{
  /** One for each column of the result. */
  formats: readonly Format[]
  /** For an INSERT whose rows replace the table's. */
  overwrite?: boolean
}>

/** `returned` holds the result's rows, if there are any. It must then be read to its end or returned. */
type Changed = Readonly<{ count: number; returned: RowStream }>

/** Runs an INSERT, UPDATE, DELETE or MERGE, or a statement that has some in its WITH clause, to its end. */
export async function applyChange(
  statement: WriteExecution,
  transaction: BufferedTransaction,
  options: ChangeOptions,
): Promise<Changed> {
  const { analysis } = statement
  const change = analysis.kind === 'change' ? analysis.change : undefined
  const { trace } = statement.caller
  trace?.changes.push(...changesOf(analysis))
  const { count, returned } =
    change && analysis.preceding.length === 0 && !options.overwrite && isListed(change)
      ? await keepingRowsSecret(change, statement, insertListed(change, statement, transaction, options.formats))
      : await runInTurn(statement, transaction, options)
  if (trace && change) trace.changedRows = count
  return { count, returned: rowsOf(returned) }
}

/** Every part is bound before any is run, so that all see the tables as they were. */
async function runInTurn(
  given: WriteExecution,
  transaction: BufferedTransaction,
  { formats, overwrite }: ChangeOptions,
): Promise<ChangeResult> {
  const { analysis } = given
  const { preceding } = analysis
  refuseOverlap(changesOf(analysis), overwrite)
  const spools: Spool[] = []
  const shadows = await bindShadows(
    analysis.kind === 'change' && analysis.change.readsShadows ? analysis.tables : [],
    given,
  )
  const inputs = (): EvaluationInput[] => [
    ...shadowInputs(shadows, given),
    ...spools.map((spool, i) => inputOf(spool, preceding[i] as Change, i)),
  ]
  const statement = { ...given, inputs }
  const steps = []
  for (const step of preceding) steps.push(await bindChange(step, statement, transaction))
  const last =
    analysis.kind === 'change'
      ? await bindChange(analysis.change, statement, transaction, overwrite)
      : await bindQuery(analysis.plan, statement)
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
function refuseOverlap(changes: readonly Change[], overwrite = false): void {
  const deleting = changes.filter(({ command }) => overwrite || command !== 'INSERT').map(({ table }) => table)
  const twice = deleting.find((table, i) => deleting.slice(i + 1).some((other) => isSameTable(table, other)))
  if (!twice) return
  throw new SqlError(
    'feature_not_supported',
    `cannot update or delete rows of table "${twice.name}" twice in one statement`,
    {
      hint: 'Use MERGE, or two statements.',
    },
  )
}

async function bindQuery(plan: Plan, statement: QueryExecution): ReturnType<typeof bindChange> {
  const bindings = await bind([plan], await evaluateConstants(plan, statement), statement)
  return (formats) =>
    returning(async (returned) => {
      let count = 0
      for await (const batch of runPlan(plan, statement, bindings, formats)) {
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
  return { name: returnedTable(index), columns: returned.map(({ type }, i) => ({ name: `c${i}`, type })), rows: rows() }
}

async function* rowsOf(spool: Spool): RowStream {
  try {
    yield* spool.batches()
  } finally {
    spool.close()
  }
}
