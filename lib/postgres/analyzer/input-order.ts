// PostgreSQL reads the rows of a sorted subquery or of a function in their order, and queries rely on that. An engine
// works on several threads, and runs a correlated subquery as a join, so such an order has to be spelled out for it.

import { TYPES } from '../../common/types/index.js'
import {
  type AggregateCall,
  columnsOf,
  dependenciesOfPlan,
  nameOf,
  type Plan,
  passedOn,
  type SortKey,
  type WindowCall,
} from '../../planner/plan/index.js'
import { required, type Scope } from './scope.js'

const COLLECTS = /^(array|string)_agg\(/
/** An order changes the frame and the peers of any other window function. */
const BY_POSITION = ['row_number', 'lag', 'lead', 'ntile']

/** The same rows, with what it takes to sort them by `keys`. */
type Ordered = Readonly<{ input: Plan; keys: readonly SortKey[] }>

/** Calls of aggregates or of window functions, and the rows that they are over. */
export type Calls<Item> = Readonly<{ input: Plan; calls: readonly Item[] }>

export const ascending = (expr: SortKey['expr']): SortKey => ({ expr, descending: false, nullsFirst: false })

export const isCorrelated = (plan: Plan): boolean => dependenciesOfPlan(plan).columns.size > 0

/** Undefined if the rows come in no order that a query could rely on. */
export function orderOf(plan: Plan, scope: Scope): Ordered | undefined {
  if (plan.kind === 'sort') return { input: plan, keys: plan.keys }
  if (plan.kind === 'function' && isCorrelated(plan)) {
    const columns = plan.ordinality ? plan.columns : [...plan.columns, scope.newColumn(TYPES.int8)]
    return { input: { ...plan, columns, ordinality: true }, keys: columns.slice(-1).map(ascending) }
  }
  if (plan.kind !== 'project' && plan.kind !== 'filter' && plan.kind !== 'limit' && plan.kind !== 'with')
    return undefined
  const below = orderOf(plan.input, scope)
  if (!below || plan.kind !== 'project') return below && { ...below, input: { ...plan, input: below.input } }
  const added = below.keys.map((key) => ({ key, projection: scope.projection(key.expr) }))
  const projections = [...plan.projections, ...added.map(({ projection }) => projection)]
  return {
    input: { ...plan, input: below.input, projections },
    keys: added.map(({ key, projection }) => ({ ...key, expr: projection.column })),
  }
}

/** An engine stores a CTE's rows in no order. The columns after the first `shown` are those that `orderOf` has added. */
export function sortedReference(id: number, shown: number, ordered: Ordered, scope: Scope): Plan {
  const columns = columnsOf(ordered.input).map(({ type }) => scope.newColumn(type))
  const keys = ordered.keys.map((key, i) => ({ ...key, expr: required(columns[shown + i]) }))
  const input: Plan = { kind: 'sort', input: { kind: 'cte', id, columns }, keys }
  return { kind: 'project', input, projections: columns.slice(0, shown).map(passedOn) }
}

/** The rows are numbered and collected by their numbers, so that all the calls agree on the order of ties. */
export function collectingInOrder(input: Plan, calls: readonly AggregateCall[], scope: Scope): Calls<AggregateCall> {
  const relies = ({ signature, order, distinct }: AggregateCall): boolean =>
    COLLECTS.test(signature) && order.length === 0 && !distinct
  const ordered = calls.some(relies) && orderOf(input, scope)
  if (!ordered) return { input, calls }
  // Where the engine keeps the order by itself, a second sort is spared.
  const rows = isCorrelated(input) ? ordered : { input, keys: [] }
  const column = scope.newColumn(TYPES.int8)
  const numbering = { column, signature: 'row_number()', name: 'pg_catalog.row_number', args: [], order: [] }
  return {
    input: { kind: 'window', input: rows.input, calls: [{ ...numbering, partition: [], windowOrder: rows.keys }] },
    calls: calls.map((call) => (relies(call) ? { ...call, order: [ascending(column)] } : call)),
  }
}

export function windowInOrder(input: Plan, calls: readonly WindowCall[], scope: Scope): Calls<WindowCall> {
  const relies = ({ signature, windowOrder, partition }: WindowCall): boolean =>
    BY_POSITION.includes(nameOf(signature)) && windowOrder.length === 0 && (partition.length > 0 || isCorrelated(input))
  const ordered = calls.some(relies) && orderOf(input, scope)
  if (!ordered) return { input, calls }
  const inOrder = calls.map((call) => (relies(call) ? { ...call, windowOrder: ordered.keys } : call))
  return { input: ordered.input, calls: inOrder }
}
