import type { Diagnostic } from '../../common/errors/index.js'
import { type Datum, isPortable } from '../../common/types/index.js'
import { type Constant, conjunctsOf, type Expr, isConditional } from './expr.js'
import type { Plan } from './plan.js'
import { expressionsOf, inputsOf, operandsOf } from './walk.js'

/** An error is kept when a condition guards the constant: it is raised only if a row gets that far. */
export type EvaluatedConstant = Readonly<{ value: Datum }> | Readonly<{ error: Diagnostic }>

/** The constants of one execution, by their SQL. One whose value no Datum can hold is absent. */
export type ConstantValues = ReadonlyMap<string, EvaluatedConstant>

export function evaluated(constant: Constant, values: ConstantValues): EvaluatedConstant | undefined {
  return constant.value === undefined ? values.get(constant.sql) : { value: constant.value }
}

/** The value of an expression that is known before any row is read. */
export function knownValue(expr: Expr | undefined, values: ConstantValues): Datum | undefined {
  const result = expr?.kind === 'constant' ? evaluated(expr, values) : undefined
  return result && 'value' in result ? result.value : undefined
}

export type PendingConstant = Readonly<{ constant: Constant; guarded: boolean }>

/** The distinct constants that PostgreSQL must evaluate before an engine can run the plan. */
export function constantsToEvaluate(plan: Plan): PendingConstant[] {
  const found = new Map<string, PendingConstant>()
  const inExpr = (expr: Expr, guarded: boolean): void => {
    if (expr.kind === 'constant' && expr.value === undefined && isPortable(expr.type)) {
      found.set(expr.sql, { constant: expr, guarded: guarded && (found.get(expr.sql)?.guarded ?? true) })
    }
    // As in PostgreSQL, it is an earlier constant that can spare a later one: `$1 <> 0 and n > 10 / $1`.
    let spared = guarded
    for (const operand of operandsOf(expr)) {
      inExpr(operand, spared)
      spared ||= isConditional(expr) && operand.kind === 'constant'
    }
    if (expr.kind === 'subquery') inPlan(expr.plan, guarded)
  }
  const inPlan = (node: Plan, guarded: boolean): void => {
    for (const expr of expressionsOf(node)) inExpr(expr, guarded)
    // The conjuncts that followed a constant one have moved down towards their scans.
    const spares = node.kind === 'filter' && conjunctsOf(node.condition).some(({ kind }) => kind === 'constant')
    for (const input of inputsOf(node)) inPlan(input, guarded || spares)
  }
  inPlan(plan, false)
  return [...found.values()]
}
