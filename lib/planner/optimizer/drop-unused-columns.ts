import type { ColumnRef, Plan, PlanOf } from '../plan/index.js'
import {
  columnsOf,
  dependenciesOf,
  dependenciesOfPlan,
  expressionsOf,
  idsOf,
  mapInputs,
  mapSubqueries,
  passedOn,
} from '../plan/index.js'

/** Stops scans from reading, and nodes from computing, what nothing above them uses. The plan's own columns stay. */
export function dropUnusedColumns(plan: Plan): Plan {
  return keep(plan, idsOf(plan))
}

function keep(node: Plan, wanted: ReadonlySet<number>): Plan {
  const plan = mapSubqueries(trim(node, wanted), dropUnusedColumns)
  if (plan.kind === 'set') return mapInputs(plan, dropUnusedColumns)
  if (plan.kind === 'with') {
    const ctes = plan.ctes.map((cte) => ({ ...cte, plan: dropUnusedColumns(cte.plan) }))
    return { ...plan, ctes, input: keep(plan.input, wanted) }
  }
  const used = new Set([...wanted, ...expressionsOf(plan).flatMap((expr) => [...dependenciesOf(expr).columns])])
  if (plan.kind === 'join') {
    const right = keep(plan.right, used)
    const lateral = plan.lateral ? dependenciesOfPlan(right).columns : []
    return { ...plan, left: keep(plan.left, new Set([...used, ...lateral])), right }
  }
  return mapInputs(plan, (input) => keep(input, used))
}

function trim(plan: Plan, wanted: ReadonlySet<number>): Plan {
  const only = <Item extends { column: ColumnRef }>(items: readonly Item[]): Item[] =>
    items.filter(({ column }) => wanted.has(column.id))
  switch (plan.kind) {
    case 'scan':
      return { ...plan, columns: only(plan.columns) }
    case 'catalog':
      return { ...plan, columns: only(plan.columns) }
    case 'project':
      return { ...plan, projections: only(plan.projections) }
    case 'aggregate':
      return { ...plan, calls: only(plan.calls), groupings: only(plan.groupings) }
    case 'window':
      return { ...plan, calls: only(plan.calls) }
    case 'set':
      return plan.operator === 'UNION' && plan.all ? trimUnion(plan, wanted) : plan
    default:
      return plan
  }
}

function trimUnion(union: PlanOf<'set'>, wanted: ReadonlySet<number>): Plan {
  const kept = union.columns.map(({ id }) => wanted.has(id))
  if (kept.every(Boolean)) return union
  const only = (columns: readonly ColumnRef[]): ColumnRef[] => columns.filter((_, i) => kept[i])
  const narrow = (input: Plan): Plan => ({ kind: 'project', input, projections: only(columnsOf(input)).map(passedOn) })
  return { ...union, columns: only(union.columns), inputs: union.inputs.map(narrow) }
}
