import { TYPES } from '../../common/types/index.js'
import { caseCall, columnsOf, type Expr, literal, not, type Plan, test } from '../../planner/plan/index.js'
import { signatureOf } from './catalog-cache.js'
import { dependsOnCollation } from './collation.js'
import type { TreeNode } from './node-tree.js'
import { typeOf } from './node-type.js'
import { Inexpressible, type Lower, required, type Scope } from './scope.js'
import { traitsOf } from './traits.js'

const [EXISTS, ALL, ANY, ROW_COMPARISON, SCALAR, ARRAY] = [0, 1, 2, 3, 4, 6]

/** `onlyTruth` says that null will count as false, as it does in a WHERE clause. */
export function lowerSublink(node: TreeNode, scope: Scope, lower: Lower, onlyTruth: boolean): Expr {
  const subquery = (): Plan => scope.statement.lowerQuery(node.node('subselect'), scope)
  const over = (plan: Plan, expression: TreeNode): Expr => {
    const enclosing = scope.subqueryColumns
    scope.subqueryColumns = columnsOf(plan)
    const lowered = lower(expression)
    scope.subqueryColumns = enclosing
    return lowered
  }
  const projected = (expression: TreeNode): Plan => {
    const input = subquery()
    return { kind: 'project', input, projections: [scope.projection(over(input, expression))] }
  }
  const someRow = (holds: (comparison: Expr) => Expr): Expr => {
    const input = subquery()
    return exists({ kind: 'filter', input, condition: holds(over(input, node.node('testexpr'))) })
  }

  const kind = node.number('subLinkType')
  if (kind === EXISTS) return exists(subquery())
  if (kind === SCALAR) return scalar(subquery())
  if (kind === ARRAY) return array(subquery(), scope)
  const comparison = node.node('testexpr')
  if (comparison.tag === 'OPEXPR' && kind !== ROW_COMPARISON && !dependsOnCollation(comparison, scope)) {
    const [left, right] = comparison.nodes('args')
    const operator = scope.catalog.operator(comparison.number('opno'))
    return {
      kind: 'subquery',
      type: typeOf(comparison, scope.catalog),
      test: kind === ANY ? 'any' : 'all',
      left: lower(required(left)),
      operator: { signature: signatureOf(operator), sql: operator.sql },
      plan: projected(required(right)),
    }
  }

  // Any other comparison moves into the subquery, which would run a volatile part of it for each inner row.
  if (traitsOf(node, scope.catalog).volatile) throw new Inexpressible()
  if (kind === ROW_COMPARISON) return scalar(projected(comparison))
  if (kind !== ANY && kind !== ALL) throw new Inexpressible()
  const decided = someRow(kind === ANY ? (holds) => holds : not)
  if (kind === ANY && onlyTruth) return decided
  const bool = (value: boolean | null): Expr => literal(value, TYPES.bool)
  const unknown = someRow((holds) => test('is null', holds))
  return caseCall(TYPES.bool, [decided, bool(kind === ANY), unknown, bool(null), bool(kind === ALL)])
}

function exists(input: Plan): Expr {
  return { kind: 'subquery', type: TYPES.bool, test: 'exists', plan: { kind: 'project', input, projections: [] } }
}

function scalar(plan: Plan): Expr {
  return { kind: 'subquery', type: required(columnsOf(plan)[0]).type, test: 'scalar', plan }
}

function array(plan: Plan, { catalog }: Scope): Expr {
  const { type } = required(columnsOf(plan)[0])
  return { kind: 'subquery', type: type.element ? type : catalog.arrayType(type.oid), test: 'array', plan }
}
