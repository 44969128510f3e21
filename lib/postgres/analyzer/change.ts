import { SqlError } from '../../common/errors/index.js'
import { TYPES } from '../../common/types/index.js'
import { rewrite } from '../../planner/optimizer/index.js'
import { ACTIONS, type Change, type Cte, type Expr, extended, literal, type Plan } from '../../planner/plan/index.js'
import { rowCall } from './calls.js'
import { type Action, assignedRow, type ChangedRows, ifAction } from './changed-rows.js'
import { lowerConstraints } from './constraints.js'
import { lowerExpression } from './expression.js'
import { lowerFrom } from './from.js'
import { lowerMerge } from './merge.js'
import type { TreeNode } from './node-tree.js'
import { plainRowOf } from './plain-row.js'
import { declareCtes } from './query.js'
import { commandOf, type LoweringContext, NEW_ROW, OLD_ROW, required, Scope } from './scope.js'

const NOWHERE = literal(null, TYPES.int8)

/** Lowers an INSERT, UPDATE, DELETE or MERGE. Its rules of integrity become a column that says which one is broken. */
export function lowerChange(
  query: TreeNode,
  statement: LoweringContext,
  outer?: Scope,
  shared: readonly Cte[] = [],
): Change {
  if (query.has('onConflict')) {
    throw new SqlError('feature_not_supported', 'ON CONFLICT is not supported', {
      detail: 'The keys of a table are not enforced.',
      hint: 'Use MERGE instead.',
    })
  }
  const scope = new Scope(query, statement, outer)
  const { catalog } = statement
  const table = catalog.lookups.shadowOf(scope.resultRelation)
  if (!table) {
    throw new SqlError('insufficient_privilege', `permission denied for ${catalog.relationName(scope.resultRelation)}`)
  }
  const command = required(commandOf(query))
  const ctes = [...shared, ...declareCtes(scope)]
  const rows = computedOnce(command === 'MERGE' ? lowerMerge(scope) : lowerRows(command, scope), scope)
  declareVersions(rows, scope)
  const { fault, faults } = lowerConstraints(rows, table, scope)
  const returned = query.nodes('returningList').map((entry) => lowerExpression(entry.node('expr'), scope))
  const [file = NOWHERE, position = NOWHERE, rowId = NOWHERE] = scope.locators
  const exprs = [
    rows.action,
    fault,
    file,
    position,
    command === 'DELETE' ? NOWHERE : rowId,
    // A changed row takes the sequence number of its commit.
    NOWHERE,
    ...(command === 'DELETE' ? [] : rows.values),
    ...returned,
  ]
  const input: Plan = { kind: 'project', input: rows.input, projections: exprs.map((expr) => scope.projection(expr)) }
  const plan = rewrite(ctes.length > 0 ? { kind: 'with', ctes, input } : input)
  const plainRow = command === 'INSERT' && plainRowOf(scope)
  return { command, table, plan, returning: returned.length, faults, ...(plainRow && { plainRow }) }
}

function lowerRows(command: Action, scope: Scope): ChangedRows {
  const source = lowerFrom(scope)
  // Of the rows that a join pairs with a target row, PostgreSQL too uses whichever comes first.
  const repeats = command !== 'INSERT' && scope.query.node('jointree').nodes('fromlist').length > 1
  const input: Plan = repeats
    ? { kind: 'distinct', input: source, keys: scope.locators.slice(0, 2), order: [] }
    : source
  const values = assignedRow(command, scope.query.nodes('targetList'), scope)
  const { expansions: projections } = scope
  return {
    input: projections.length > 0 ? { kind: 'expand', input, projections } : input,
    action: literal(ACTIONS[command], TYPES.int4),
    values,
  }
}

/** The constraints and RETURNING must see the very values that are written. */
function computedOnce({ input, action, values }: ChangedRows, scope: Scope): ChangedRows {
  const projections = values.map((value) => scope.projection(value))
  return { input: extended(input, projections), action, values: projections.map(({ column }) => column) }
}

/** From here on the target stands for the row as it is left, and `old` and `new` have their meanings. */
function declareVersions({ action, values }: ChangedRows, scope: Scope): void {
  const index = scope.query.number('resultRelation')
  const type = scope.catalog.rowType(scope.resultRelation)
  const version = (row: readonly Expr[], absentIn?: Action): Expr[] =>
    [rowCall(type, row, []), ...row].map((value) =>
      absentIn ? ifAction(action, absentIn, literal(null, value.type), value) : value,
    )
  const old = scope.ranges.get(index)?.slice(1).map(required) ?? values
  scope.ranges.set(index, version(values))
  scope.ranges.set(OLD_ROW, version(old, 'INSERT'))
  scope.ranges.set(NEW_ROW, version(values, 'DELETE'))
  const named = (name: Action): Expr => literal(name, TYPES.text)
  const otherwise = ifAction(action, 'UPDATE', named('UPDATE'), named('DELETE'))
  scope.mergeAction = ifAction(action, 'INSERT', named('INSERT'), otherwise)
}
