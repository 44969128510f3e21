import type { Scan } from '../plan/index.js'
import { nameOf, type PlanOf } from '../plan/index.js'
import type { BoundScans } from './bound-scan.js'
import { originOf, soleScan } from './shapes.js'

/** These keep one small value for each group, however many rows it has. */
const SMALL_STATE = ['count', 'sum', 'avg', 'min', 'max', 'bool_and', 'bool_or']

/** About how many groups an aggregate of one scan holds, if its keys have been analysed. */
export function groupsOf(aggregate: PlanOf<'aggregate'>, scans: BoundScans): [Scan, number] | undefined {
  const { keys, sets, calls, input } = aggregate
  const sole = soleScan(input)
  const isSmall = calls.every((call) => !call.distinct && SMALL_STATE.includes(nameOf(call.signature)))
  if (!sole || sets || keys.length === 0 || !isSmall) return undefined
  const bound = scans.get(sole.scan)
  const counts = bound?.table.distinctCounts?.()
  let groups = 1
  for (const { expr } of keys) {
    const count = counts?.get(bound?.plan.fields[originOf(expr, input)?.position ?? -1]?.id ?? -1)
    if (count === undefined) return undefined
    // The nulls make one more.
    groups *= count + 1
  }
  return [sole.scan, groups]
}
