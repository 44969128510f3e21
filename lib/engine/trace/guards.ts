import { type Plan, visitPlan } from '../../planner/plan/index.js'
import type { Trace } from './trace.js'

const behindBarriers = new WeakMap<Plan, ReadonlySet<Plan>>()

function guardedScans(plan: Plan): ReadonlySet<Plan> {
  const known = behindBarriers.get(plan)
  if (known) return known
  const scans = new Set<Plan>()
  const collect = (node: Plan): void => void (node.kind === 'scan' && scans.add(node))
  visitPlan(plan, { plan: (node) => node.kind === 'barrier' && visitPlan(node, { plan: collect }) })
  behindBarriers.set(plan, scans)
  return scans
}

/**
 * Whether the scan, or else any scan, lies behind a row policy or a security-barrier view. Its figures then count rows
 * that the statement's user is not to see.
 */
export function isGuarded({ plans }: Trace, scan?: Plan): boolean {
  return plans.some(({ plan }) => (scan ? guardedScans(plan).has(scan) : guardedScans(plan).size > 0))
}
