import { TYPES } from '../../common/types/index.js'
import {
  ACTIONS,
  call,
  caseCall,
  columnsOf,
  dependenciesOfPlan,
  type Expr,
  literal,
  type Plan,
  passedOn,
} from '../../planner/plan/index.js'
import { lowerExpression } from './expression.js'
import type { TreeNode } from './node-tree.js'
import { Inexpressible, required, type Scope } from './scope.js'

export type Action = keyof typeof ACTIONS

/** One row of `input` for each row to change. `values` is the row as it is left, or as it was if it is deleted. */
export type ChangedRows = Readonly<{ input: Plan; action: Expr; values: readonly Expr[] }>

export function isNumber(expr: Expr, number: number): Expr {
  return call(
    '=(int4,int4)',
    TYPES.bool,
    [expr, literal(number, TYPES.int4)],
    ['(', 0, ' operator(pg_catalog.=) ', 1, ')'],
  )
}

export function ifAction(action: Expr, wanted: Action, then: Expr, otherwise: Expr): Expr {
  if (action.kind === 'constant') return action.value === ACTIONS[wanted] ? then : otherwise
  return caseCall(otherwise.type, [isNumber(action, ACTIONS[wanted]), then, otherwise])
}

/** The row that a list of assignments leaves. PostgreSQL has already added the defaults and the casts. */
export function assignedRow(action: Action, entries: readonly TreeNode[], scope: Scope): Expr[] {
  const old = scope.ranges.get(scope.query.number('resultRelation'))
  scope.assignedField = (subLinkId, number) => fieldOfSubquery(entries, subLinkId, number, scope)
  return scope.catalog.attributes(scope.resultRelation).map(({ type }, i) => {
    const entry = entries.find((one) => !one.flag('resjunk') && one.number('resno') === i + 1)
    if (entry) return lowerExpression(entry.node('expr'), scope)
    return action === 'INSERT' ? literal(null, type) : required(old?.[i + 1])
  })
}

/** `SET (a, b) = (SELECT …)` becomes one scalar subquery for each column. */
function fieldOfSubquery(entries: readonly TreeNode[], subLinkId: number, number: number, scope: Scope): Expr {
  const link = entries
    .map((entry) => entry.node('expr'))
    .find((expr) => expr.tag === 'SUBLINK' && expr.number('subLinkId') === subLinkId)
  const input = scope.statement.lowerQuery(required(link).node('subselect'), scope)
  if (dependenciesOfPlan(input).volatile) throw new Inexpressible()
  const column = required(columnsOf(input)[number - 1])
  const plan: Plan = { kind: 'project', input, projections: [passedOn(column)] }
  return { kind: 'subquery', type: column.type, test: 'scalar', plan }
}
