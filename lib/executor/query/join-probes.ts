import { SqlError } from '../../common/errors/index.js'
import type { Datum, SqlType } from '../../common/types/index.js'
import { type Bindings, NotPushable, writeFragment } from '../../engine/dialect/index.js'
import { decodeBinary, fieldsOf } from '../../engine/encoding/index.js'
import { pruneByJoinKeys } from '../../planner/optimizer/index.js'
import type { Plan } from '../../planner/plan/index.js'
import type { QueryBindings } from './bind.js'
import type { QueryExecution } from './execution.js'
import { FallbackAllowance } from './fallback-allowance.js'
import { runFragment } from './fragments.js'

/** Reads the small sides of the plan's joins, and leaves out the files of the large sides that cannot match. */
export async function withJoinsPruned(
  plan: Plan,
  statement: QueryExecution,
  bindings: QueryBindings,
): Promise<Bindings> {
  const { skippable, ...plain } = bindings
  if (!skippable || skippable.size < 2) return plain
  const probe = (keys: Plan): ReturnType<typeof valuesOf> => valuesOf(keys, statement, plain)
  const pruned = await pruneByJoinKeys(plan, skippable, probe, statement.caller.signal)
  statement.caller.trace?.narrowScans((scan) => pruned.get(scan))
  return { ...plain, scanPlan: (scan) => pruned.get(scan) ?? plain.scanPlan(scan) }
}

async function valuesOf(
  plan: Plan,
  statement: QueryExecution,
  bindings: Bindings,
): Promise<(Datum | undefined)[] | undefined> {
  try {
    const written = { ...writeFragment(plan, bindings), purpose: 'finds the keys of a join, to skip files by' }
    if (written.calls.length > 0) return undefined
    const fields: (Uint8Array | null)[] = []
    for await (const batch of runFragment(written, 'binary', statement, new FallbackAllowance(0))) {
      fields.push(...fieldsOf(batch).flat())
    }
    return fields.map((field) => decodeBinary(field, written.fragment.columns[0] as SqlType))
  } catch (error) {
    // The query itself may never reach the row that failed.
    if (error instanceof NotPushable || (error instanceof SqlError && /^(22|0A)/.test(error.code))) return undefined
    throw error
  }
}
