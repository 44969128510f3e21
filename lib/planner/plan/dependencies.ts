import type { Expr } from './expr.js'
import type { Plan } from './plan.js'
import { columnsOf, visitExpr, visitPlan } from './walk.js'

/** What a plan or an expression takes from outside itself. */
type Dependencies = Readonly<{
  columns: ReadonlySet<number>
  ctes: ReadonlySet<number>
  readsLake: boolean
  volatile: boolean
}>

export const dependenciesOfPlan = (plan: Plan): Dependencies => gather((visitor) => visitPlan(plan, visitor))

export const dependenciesOf = (expr: Expr): Dependencies => gather((visitor) => visitExpr(expr, visitor))

function gather(visit: (visitor: Parameters<typeof visitPlan>[1]) => void): Dependencies {
  const found = { columns: new Set<number>(), ctes: new Set<number>(), readsLake: false, volatile: false }
  const ownColumns: number[] = []
  const ownCtes: number[] = []
  visit({
    plan(plan) {
      for (const id of definedBy(plan)) ownColumns.push(id)
      if (plan.kind === 'with') ownCtes.push(...plan.ctes.map((cte) => cte.id))
      if (plan.kind === 'cte') found.ctes.add(plan.id)
      if (plan.kind === 'scan') found.readsLake = true
      if (plan.kind === 'sample' && !plan.seed) found.volatile = true
    },
    expr(expr) {
      if (expr.kind === 'column') found.columns.add(expr.id)
      if (expr.kind === 'call' && expr.volatile) found.volatile = true
    },
  })
  for (const id of ownColumns) found.columns.delete(id)
  for (const id of ownCtes) found.ctes.delete(id)
  return found
}

function definedBy(plan: Plan): number[] {
  // These only pass on columns that a node below them defines.
  const passesOn = ['filter', 'barrier', 'join', 'sort', 'limit', 'distinct', 'sample', 'with'].includes(plan.kind)
  return passesOn ? [] : columnsOf(plan).map((column) => column.id)
}
