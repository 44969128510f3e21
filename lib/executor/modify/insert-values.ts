import type { Format, Parameter, RowBatch } from '../../common/types/index.js'
import { plainField } from '../../engine/copy-reader/index.js'
import { batchOf, fieldsOf } from '../../engine/encoding/index.js'
import { storesAsGiven } from '../../engine/file-writer/index.js'
import { writeForPostgres } from '../../planner/deparse/index.js'
import { CHANGE_COLUMNS, type Change, type PlainValue, visitPlan } from '../../planner/plan/index.js'
import type { Placement, QueryExecution } from '../query/index.js'
import type { BufferedTransaction } from './buffered-transaction.js'
import { areSurelyStorable, computedRows, storedTypes } from './computed-rows.js'
import { checkUnchanged } from './destination.js'
import { type ChangeResult, returning } from './returning.js'
import { isInUtc } from './time-zone.js'

/** Whether it is an INSERT that spells out its rows. */
export function isListed({ command, plan }: Change): boolean {
  let listed = command === 'INSERT'
  visitPlan(plan, {
    plan({ kind }): void {
      listed &&= kind === 'values' || kind === 'project'
    },
  })
  return listed
}

/** PostgreSQL would have to evaluate the constants anyway, so it computes the rows, which then go to the buffer. */
export async function insertListed(
  change: Change,
  execution: QueryExecution,
  transaction: BufferedTransaction,
  formats: readonly Format[],
  mayWait: boolean,
): Promise<ChangeResult> {
  await execution.admit()
  const buffer = await transaction.bufferFor(change, execution)
  const sample = buffer.samples.get(change)
  const row = sample && rowLike(sample, change.plainRow ?? [], execution)
  if (row) {
    await transaction.append(change, execution, [row], mayWait)
    return returning(async () => 1)
  }
  checkUnchanged(change.table, buffer.target)
  const placement: Placement = {
    kind: 'postgres',
    sql: writeForPostgres(change.plan, () => undefined),
    parts: [],
    cause: '',
  }
  return returning(async (returned) => {
    const batches: RowBatch[] = []
    for await (const batch of computedRows(change, placement, execution, formats, returned)) batches.push(batch)
    const types = storedTypes(change)
    const areStorable = storesAsGiven(buffer.target) && batches.every((batch) => areSurelyStorable(batch, types))
    await transaction.append(change, execution, batches, mayWait && areStorable)
    const [computedRow] = change.plainRow ? batches.flatMap(fieldsOf) : []
    if (computedRow) buffer.samples.set(change, computedRow)
    return batches.reduce((sum, { rows }) => sum + rows, 0)
  })
}

/** The sample with other parameters in it. Undefined unless all are plain, and PostgreSQL could not object to any. */
function rowLike(
  sample: readonly (Uint8Array | null)[],
  values: readonly PlainValue[],
  execution: QueryExecution,
): RowBatch | undefined {
  const { parameters } = execution
  const utc = isInUtc(execution)
  const fields = [...sample]
  const used = new Set<number>()
  for (const [i, value] of values.entries()) {
    if (value.kind === 'fixed') continue
    const given = parameters[value.index] as Parameter
    const field = given.bytes && plainField(value, given, utc)
    if (field === undefined || (field === null && value.required)) return undefined
    fields[CHANGE_COLUMNS.length + i] = field
    used.add(value.index)
  }
  return used.size === parameters.length ? batchOf([fields]) : undefined
}
