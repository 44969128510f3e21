// Finds the scans beneath a part of a plan.

import type { Scan } from '../plan/index.js'
import { dependenciesOf, type Expr, hasSubquery, inputsOf, type Plan } from '../plan/index.js'

/** `condition` is the filter that lies directly on the scan. */
type Filtered = Readonly<{ scan: Scan; condition?: Expr }>

export type ColumnOrigin = Filtered & Readonly<{ position: number }>

function asFiltered(plan: Plan): Filtered | undefined {
  if (plan.kind === 'scan') return { scan: plan }
  return plan.kind === 'filter' && plan.input.kind === 'scan'
    ? { scan: plan.input, condition: plan.condition }
    : undefined
}

/** The scan, if the plan gives one row for each of its rows that passes its filter. */
export function soleScan(plan: Plan): Filtered | undefined {
  if (plan.kind !== 'project') return asFiltered(plan)
  return plan.projections.some(({ expr }) => dependenciesOf(expr).volatile) ? undefined : soleScan(plan.input)
}

/** Varchar is compared as text, which changes no value. */
const withoutRelabel = (expr: Expr): Expr =>
  expr.kind === 'call' && expr.signature === 'cast(varchar,text)' ? (expr.args[0] as Expr) : expr

/**
 * The scan's column that an expression over the plan's rows merely repeats. No step on the way counts or combines rows,
 * so a row that the scan leaves out takes with it only rows that have its value, and adds only rows that have a null.
 */
export function originOf(given: Expr, plan: Plan): ColumnOrigin | undefined {
  const expr = withoutRelabel(given)
  if (expr.kind !== 'column') return undefined
  const filtered = asFiltered(plan)
  if (filtered) {
    const position = filtered.scan.columns.findIndex(({ column }) => column.id === expr.id)
    return position < 0 ? undefined : { ...filtered, position }
  }
  if (plan.kind === 'project') {
    const source = plan.projections.find(({ column }) => column.id === expr.id)
    return source && originOf(source.expr, plan.input)
  }
  if (plan.kind !== 'filter' && plan.kind !== 'barrier' && (plan.kind !== 'join' || plan.lateral)) return undefined
  return inputsOf(plan).flatMap((input) => originOf(expr, input) ?? [])[0]
}

/** Whether the filter can be run by itself, and would keep the same rows again. */
export function standsAlone({ scan, condition }: Filtered): boolean {
  if (!condition) return true
  const { columns, volatile } = dependenciesOf(condition)
  const isOwn = (id: number): boolean => scan.columns.some(({ column }) => column.id === id)
  return !volatile && !hasSubquery(condition) && [...columns].every(isOwn)
}
