// DuckDB has no distinct counts for Parquet. It takes a join key to be unique in the smallest table that has it, unless
// the key's bounds leave room for fewer integers. Where the counts show a key to be far from unique, the order is chosen here.
import {
  columnsOf,
  dependenciesOfPlan,
  type Expr,
  expressionsOf,
  filtered,
  hasSubquery,
  inputsOf,
  junction,
  mapInputs,
  type Plan,
  passedOn,
} from '../plan/index.js'
import type { BoundScans } from './bound-scan.js'
import { estimateRows, graphOf, isInnerJoin, type JoinGraph, type KeyClass } from './join-graph.js'

/** The search takes 3 to the power of this many steps. */
const MAX_RELATIONS = 9
/** How many rows the smallest table must have for each value of a key before DuckDB counts as misled. */
const MISLEADING_ROWS = 10

type Order = Readonly<{ rows: number; cost: number; sides?: readonly [streamed: number, held: number] }>

/**
 * The plan with its joins in the order in which to run them, or undefined to leave that to the engine. The engine can
 * only be told to keep the order of a whole statement, so these must be all the joins that the plan has.
 */
export function withJoinsOrdered(plan: Plan, scans: BoundScans): Plan | undefined {
  if (scans.size < 3 || ![...scans.values()].every(({ table }) => table.distinctCounts?.().size)) return undefined
  const joins = soleJoins(plan)
  const graph = joins && graphOf(joins, scans, MAX_RELATIONS)
  if (!joins || !graph?.classes.some((keys) => misleads(keys, graph))) return undefined
  if (graph.conditions.some(({ expr }) => hasSubquery(expr)) || dependenciesOfPlan(joins).volatile) return undefined
  const orders = cheapestOrders(graph)
  const all = (1 << graph.relations.length) - 1
  if (!orders[all]) return undefined
  const ordered: Plan = {
    kind: 'project',
    input: planOf(all, orders, graph),
    projections: columnsOf(joins).map(passedOn),
  }
  const replaced = (node: Plan): Plan => (node === joins ? ordered : mapInputs(node, replaced))
  return replaced(plan)
}

function soleJoins(plan: Plan): Plan | undefined {
  if (isInnerJoin(plan)) return plan
  const [input, another] = inputsOf(plan)
  return input && !another && !expressionsOf(plan).some(hasSubquery) ? soleJoins(input) : undefined
}

function misleads({ keys }: KeyClass, { relations }: JoinGraph): boolean {
  const assumed = Math.min(...keys.map(({ relation }) => relations[Math.log2(relation)]?.rows ?? 0))
  return assumed >= MISLEADING_ROWS * Math.max(...keys.map(({ distinct }) => distinct))
}

const ties = ({ keys }: KeyClass, one: number, other: number): boolean =>
  keys.some(({ relation }) => relation & one) && keys.some(({ relation }) => relation & other)

/** For each set of relations that keys tie together. The cost is that of the rows made, and of those held in memory. */
function cheapestOrders(graph: JoinGraph): (Order | undefined)[] {
  const orders: (Order | undefined)[] = []
  for (let set = 1; set < 1 << graph.relations.length; set++) {
    const rows = estimateRows(graph, set)
    if ((set & (set - 1)) === 0) orders[set] = { rows, cost: 0 }
    for (let part = (set - 1) & set; part > 0; part = (part - 1) & set) {
      const [streamed, held] = [orders[part], orders[set ^ part]]
      if (!streamed || !held) continue
      const cost = streamed.cost + held.cost + held.rows + rows
      if (cost < (orders[set]?.cost ?? Infinity) && graph.classes.some((keys) => ties(keys, part, set ^ part))) {
        orders[set] = { rows, cost, sides: [part, set ^ part] }
      }
    }
  }
  return orders
}

/** Each condition goes where its columns first meet. */
function planOf(set: number, orders: readonly (Order | undefined)[], graph: JoinGraph): Plan {
  const { sides } = orders[set] as Order
  // One without columns goes with the first relation.
  const meets = (needs: number, within: number): boolean => ((needs || 1) & ~within) === 0
  const conditions = graph.conditions.flatMap(({ expr, needs }) =>
    meets(needs, set) && !sides?.some((side) => meets(needs, side)) ? expr : [],
  )
  if (!sides) return filtered(graph.relations[Math.log2(set)]?.plan as Plan, conditions)
  const [left, right] = sides.map((side) => planOf(side, orders, graph)) as [Plan, Plan]
  // Two sides may be tied only through a table that comes later.
  const implied = graph.classes.flatMap(({ keys, equality }): Expr[] => {
    const args = sides.flatMap((side) => keys.find(({ relation }) => relation & side)?.expr ?? [])
    return args.length === 2 && keys.length > 2 ? [{ ...equality, args }] : []
  })
  return {
    kind: 'join',
    type: 'inner',
    left,
    right,
    condition: junction('and', [...conditions, ...implied]),
    lateral: false,
  }
}
