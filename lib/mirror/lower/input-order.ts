import type { AggregateCall, Plan } from '../../plan/index.js'
import { TYPES } from '../../types/index.js'
import type { Scope } from './scope.js'

const COLLECTS = /^(array|string)_agg\(/

type Aggregation = Readonly<{ input: Plan; calls: readonly AggregateCall[] }>

/**
 * PostgreSQL collects the rows of a sorted subquery in their order, and queries rely on that. An engine aggregates on
 * several threads, so the rows are numbered first and collected by their numbers.
 */
export function keepingInputOrder(input: Plan, calls: readonly AggregateCall[], scope: Scope): Aggregation {
  const relies = ({ signature, order, distinct }: AggregateCall): boolean =>
    COLLECTS.test(signature) && order.length === 0 && !distinct
  if (!isSorted(input) || !calls.some(relies)) return { input, calls }
  const column = scope.newColumn(TYPES.int8)
  const numbering = { column, signature: 'row_number()', name: 'pg_catalog.row_number', args: [], order: [] }
  const order = [{ expr: column, descending: false, nullsFirst: false }]
  return {
    input: { kind: 'window', input, calls: [{ ...numbering, partition: [], windowOrder: [] }] },
    calls: calls.map((call) => (relies(call) ? { ...call, order } : call)),
  }
}

function isSorted(plan: Plan): boolean {
  const keepsOrder = plan.kind === 'project' || plan.kind === 'filter' || plan.kind === 'limit' || plan.kind === 'with'
  return keepsOrder ? isSorted(plan.input) : plan.kind === 'sort'
}
