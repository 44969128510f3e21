import type { ScanSize } from '../../common/limits/index.js'
import type { Scan } from '../plan/index.js'
import { type ConstantValues, mapInputs, mapSubqueries, type Plan, visitPlan } from '../plan/index.js'
import { answerFromMetadata } from './aggregates.js'
import type { BoundScan, BoundScans } from './bound-scan.js'
import { groupsOf } from './held-rows.js'
import { keepTopFiles, stopAtLimit } from './top-rows.js'

/**
 * Takes out of the scans the files that the manifests show need not be read, and returns the plan to run over the
 * rest. That is the same object unless some of its answer is known already.
 */
export function skipByMetadata(plan: Plan, scans: Map<Scan, BoundScan>, constants: ConstantValues): Plan {
  const answered = new Map<Plan, Plan>()
  visitPlan(plan, {
    plan(node) {
      if (node.kind === 'limit') for (const shorten of [keepTopFiles, stopAtLimit]) shorten(node, scans, constants)
      const answer = node.kind === 'aggregate' ? answerFromMetadata(node, scans, constants) : node
      if (answer !== node) answered.set(node, answer)
    },
  })
  return answered.size === 0 ? plan : replaced(plan, answered)
}

function replaced(plan: Plan, answered: ReadonlyMap<Plan, Plan>): Plan {
  const within = (part: Plan): Plan => replaced(part, answered)
  // The filter beneath an answer may have a subquery that has been answered too.
  return mapInputs(mapSubqueries(answered.get(plan) ?? plan, within), within)
}

/** What each scan counts as towards the estimate of memory. */
export function scanSizes(plan: Plan, scans: BoundScans): ScanSize[] {
  const groups = new Map<Scan, number>()
  visitPlan(plan, {
    plan(node) {
      const found = node.kind === 'aggregate' && groupsOf(node, scans)
      if (found) groups.set(...found)
    },
  })
  return [...scans].map(
    ([
      scan,
      {
        plan: { bytes, rows, columns },
      },
    ]) => ({
      bytes,
      columns,
      rows: rows && Math.min(rows, groups.get(scan) ?? rows),
    }),
  )
}
