import { TYPES } from '../../common/types/index.js'
import {
  ACTIONS,
  caseCall,
  type Expr,
  extended,
  filtered,
  junction,
  literal,
  type Plan,
  test,
} from '../../planner/plan/index.js'
import { type Action, assignedRow, type ChangedRows, isNumber } from './changed-rows.js'
import { lowerConjuncts, lowerItem, lowerRange } from './from.js'
import type { TreeNode } from './node-tree.js'
import { commandOf, required, type Scope } from './scope.js'

const [MATCHED, NOT_MATCHED_BY_SOURCE, NOT_MATCHED_BY_TARGET] = [0, 1, 2]

const number = (value: number | null): Expr => literal(value, TYPES.int4)

/** Joins the source to the target, and gives each pair to the first WHEN clause that takes it. */
export function lowerMerge(scope: Scope): ChangedRows {
  const clauses = scope.query.nodes('mergeActionList')
  const { joined, isOfKind } = lowerJoin(clauses, scope)
  const choices = clauses.flatMap((clause, i) => [
    junction('and', [isOfKind(clause.number('matchKind')), ...lowerConjuncts(clause.optional('qual'), scope)]),
    number(commandOf(clause) ? i : null),
  ])
  const chosen = scope.projection(caseCall(TYPES.int4, [...choices, number(null)]))
  const acting = clauses.flatMap((clause, index) => {
    const action = commandOf(clause) as Action | undefined
    return action ? [{ index, action, row: assignedRow(action, clause.nodes('targetList'), scope) }] : []
  })
  const byClause = (pick: (clause: (typeof acting)[number]) => Expr, none: Expr): Expr => {
    const branches = acting.flatMap((clause) => [isNumber(chosen.column, clause.index), pick(clause)])
    return branches.length > 0 ? caseCall(none.type, [...branches, none]) : none
  }
  return {
    input: filtered(extended(joined, [chosen]), [test('is not null', chosen.column)]),
    action: byClause(({ action }) => number(ACTIONS[action]), number(null)),
    values: scope.catalog
      .attributes(scope.resultRelation)
      .map(({ type }, i) => byClause(({ row }) => required(row[i]), literal(null, type))),
  }
}

function lowerJoin(clauses: readonly TreeNode[], scope: Scope): { joined: Plan; isOfKind(kind: number): Expr } {
  const { query } = scope
  const tree = query.node('jointree')
  // The only conditions in the join tree are those of a view that is the target.
  const target = filtered(
    lowerRange(query.number('resultRelation'), scope),
    lowerConjuncts(tree.optional('quals'), scope),
  )
  const present = scope.projection(literal(true, TYPES.bool))
  const source = extended(lowerItem(required(tree.nodes('fromlist')[0]), scope), [present])
  const actsOn = (kind: number): boolean => clauses.some((one) => one.number('matchKind') === kind && commandOf(one))
  const [keepsSource, keepsTarget] = [actsOn(NOT_MATCHED_BY_TARGET), actsOn(NOT_MATCHED_BY_SOURCE)]
  const type = keepsSource ? (keepsTarget ? 'full' : 'left') : keepsTarget ? 'right' : 'inner'
  const condition = junction('and', lowerConjuncts(query.node('mergeJoinCondition'), scope))
  const file = required(scope.locators[0])
  return {
    joined: { kind: 'join', type, left: source, right: target, condition, lateral: false },
    isOfKind: (kind) =>
      kind === MATCHED
        ? junction('and', [test('is not null', file), test('is not null', present.column)])
        : test('is null', kind === NOT_MATCHED_BY_SOURCE ? present.column : file),
  }
}
