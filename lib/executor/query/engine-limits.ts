// Errors of the engine for which PostgreSQL may have an answer.
import { SQLSTATE, SqlError } from '../../common/errors/index.js'
import { overflowIn } from '../../engine/workers/index.js'
import { type Expr, hasSubquery, isConditional, operandsOf, type Plan, visitPlan } from '../../planner/plan/index.js'

/** Names what the engine could not do, if the error may be its own and not the query's. */
export function limitBehind(error: unknown, plan: Plan): string | undefined {
  if (!(error instanceof SqlError)) return undefined
  const { code } = error
  if (code === SQLSTATE.feature_not_supported) return 'a value that the engine cannot hold'
  const overflow = overflowIn(error)
  if (overflow === 'format' || (overflow && !contains(plan, isSizedNumeric))) return 'a number of more than 38 digits'
  return /^2[12]/.test(code) && contains(plan, sparesSubquery) ? 'a subquery that only some rows reach' : undefined
}

/** A cast to a numeric of some precision, whose overflow is the query's own fault. */
const isSizedNumeric = (expr: Expr): boolean => expr.kind === 'call' && expr.signature === 'numeric(numeric,int4)'

/** The engine runs a subquery as a join, and so for the rows that a condition keeps from it too. */
const sparesSubquery = (expr: Expr): boolean => isConditional(expr) && operandsOf(expr).slice(1).some(hasSubquery)

function contains(plan: Plan, test: (expr: Expr) => boolean): boolean {
  let found = false
  visitPlan(plan, {
    expr(expr) {
      found ||= test(expr)
    },
  })
  return found
}
