// Where a plan can be cut in two, so that the lower part runs on each group of a table's files apart.

import { mergingSignature } from '../../engine/dialect/index.js'
import type { Scan } from '../../planner/plan/index.js'
import {
  type AggregateCall,
  dependenciesOfPlan,
  inputsOf,
  type Plan,
  type PlanOf,
  visitPlan,
} from '../../planner/plan/index.js'

export type TopN = PlanOf<'limit'> & Readonly<{ input: PlanOf<'sort'> }>

/** Each row of `input` comes from one row of the scan, and from nothing else in its table. */
export type Cut = Readonly<{ node: PlanOf<'aggregate'> | PlanOf<'distinct'> | TopN; input: Plan; scan: Scan }>

/** These see each value once however the rows are grouped, so their arguments become keys of the partial result. */
const OVER_DISTINCT = /^(count\(any\)|sum\((int[248]|numeric)\))$/

export const takesDistinct = ({ distinct, signature }: AggregateCall): boolean =>
  distinct === true && OVER_DISTINCT.test(signature)

function isMergeable(call: AggregateCall): boolean {
  return call.order.length === 0 && (call.distinct ? takesDistinct(call) : !!mergingSignature(call.signature))
}

export function findCut(plan: Plan, scan: Scan): Cut | undefined {
  const path = pathTo(scan, plan) ?? []
  const top = path.findIndex((node, i) => i > 0 && !worksRowByRow(node, path[i - 1] as Plan))
  const [input, node, above] = [path[top - 1], path[top], path[top + 1]]
  if (!input || !node) return undefined
  const cutAt = (at: Cut['node']): Cut | undefined => (standsAlone(at, input) ? { node: at, input, scan } : undefined)
  if (node.kind === 'distinct' || (node.kind === 'aggregate' && node.calls.every(isMergeable))) return cutAt(node)
  return node.kind === 'sort' && above?.kind === 'limit' ? cutAt(above as TopN) : undefined
}

/** From the scan up to the root. There is none into a subquery or a CTE. */
function pathTo(scan: Scan, node: Plan): Plan[] | undefined {
  if (node === scan) return [node]
  for (const input of node.kind === 'with' ? [node.input] : inputsOf(node)) {
    const path = pathTo(scan, input)
    if (path) return [...path, node]
  }
  return undefined
}

function worksRowByRow(node: Plan, input: Plan): boolean {
  if (node.kind !== 'join') return ['filter', 'project', 'barrier'].includes(node.kind)
  // A row of the other side that an outer join keeps would be kept once for every group that does not match it.
  return !node.lateral && (node.type === 'inner' || node.type === (node.left === input ? 'left' : 'right'))
}

/** Groups are computed at different times, so what they are joined to must leave nothing to chance, as a LIMIT may. */
function standsAlone(node: Plan, input: Plan): boolean {
  const { columns, ctes } = dependenciesOfPlan(node)
  let isDetermined = true
  visitPlan(input, {
    plan(part) {
      isDetermined &&=
        part.kind === 'aggregate'
          ? part.calls.every(isMergeable)
          : ['scan', 'values', 'filter', 'project', 'barrier', 'join', 'set'].includes(part.kind)
    },
  })
  return isDetermined && columns.size === 0 && ctes.size === 0
}
