import { type Diagnostic, SqlError } from '../../common/errors/index.js'
import { TYPES } from '../../common/types/index.js'
import type { TableDefinition } from '../../lake/table/index.js'
import { caseCall, type Expr, literal, test } from '../../planner/plan/index.js'
import { type ChangedRows, ifAction } from './changed-rows.js'
import { lowerExpression } from './expression.js'
import { parseTree, type TreeNode } from './node-tree.js'
import { Inexpressible, OLD_ROW, required, Scope } from './scope.js'

type ConstraintCheck = Readonly<{ broken: Expr; error: SqlError }>

const [VIEW_CHECK, INSERT_POLICY, UPDATE_POLICY, MERGE_UPDATE_POLICY, MERGE_DELETE_POLICY] = [0, 1, 2, 4, 5]
const NO_FAULT = literal(null, TYPES.int4)

/** `fault` gives the index in `faults` of the first rule that a new row breaks, in the order that PostgreSQL checks. */
export function lowerConstraints(
  rows: ChangedRows,
  table: TableDefinition,
  scope: Scope,
): Readonly<{ fault: Expr; faults: Diagnostic[] }> {
  const options = scope.query.nodes('withCheckOptions')
  const ofView = (option: TreeNode): boolean => option.number('kind') === VIEW_CHECK
  const ofTarget = (option: TreeNode): boolean => option.number('kind') >= MERGE_UPDATE_POLICY
  const targetRules = options.filter(ofTarget).map((option) => targetRule(option, rows, scope))
  const rules = [
    ...targetRules,
    ...options
      .filter((option) => !ofView(option) && !ofTarget(option))
      .map((option) => policyRule(option, rows, scope)),
    ...nullRules(rows, table, scope),
    ...checkRules(table, scope),
    ...options.filter(ofView).map((option) => viewRule(option, scope)),
  ]
  return {
    fault: ifAction(rows.action, 'DELETE', firstBroken(targetRules), firstBroken(rules)),
    faults: rules.map(({ error }) => error.diagnostic),
  }
}

function firstBroken(rules: readonly ConstraintCheck[]): Expr {
  const branches = rules.flatMap(({ broken }, i) => [broken, literal(i, TYPES.int4)])
  return rules.length > 0 ? caseCall(TYPES.int4, [...branches, NO_FAULT]) : NO_FAULT
}

function nullRules({ values }: ChangedRows, { schema, name: table }: TableDefinition, scope: Scope): ConstraintCheck[] {
  return scope.catalog.requiredColumns(scope.resultRelation).map(({ number, name: column }) => {
    const message = `null value in column "${column}" of relation "${table}" violates not-null constraint`
    const error = new SqlError('not_null_violation', message, { schema, table, column })
    return { broken: test('is null', required(values[number - 1])), error }
  })
}

function checkRules({ schema, name: table }: TableDefinition, scope: Scope): ConstraintCheck[] {
  // A stored constraint knows its table as the first relation.
  const own = new Scope(scope.query, scope.statement)
  own.ranges.set(1, required(scope.ranges.get(scope.query.number('resultRelation'))))
  return scope.catalog.checks(scope.resultRelation).map(({ name: constraint, tree }) => {
    const message = `new row for relation "${table}" violates check constraint "${constraint}"`
    const error = new SqlError('check_violation', message, { schema, table, constraint })
    return { broken: test('is false', lowerExpression(required(parseTree(tree)[0]), own)), error }
  })
}

const fails = (option: TreeNode, scope: Scope): Expr => test('is not true', lowerExpression(option.node('qual'), scope))

function viewRule(option: TreeNode, scope: Scope): ConstraintCheck {
  const message = `new row violates check option for view "${option.text('relname')}"`
  return { broken: fails(option, scope), error: new SqlError('with_check_option_violation', message) }
}

function policyRule(option: TreeNode, { action }: ChangedRows, scope: Scope): ConstraintCheck {
  const kind = option.number('kind')
  if (kind !== INSERT_POLICY && kind !== UPDATE_POLICY) throw new Inexpressible()
  const policy = option.has('polname') ? ` "${option.text('polname')}"` : ''
  const message = `new row violates row-level security policy${policy} for table "${option.text('relname')}"`
  const guarded = kind === INSERT_POLICY ? 'INSERT' : 'UPDATE'
  const broken = ifAction(action, guarded, fails(option, scope), literal(false, TYPES.bool))
  return { broken, error: new SqlError('insufficient_privilege', message) }
}

/** MERGE fails on a row that its action may not touch, where UPDATE and DELETE pass it over. */
function targetRule(option: TreeNode, { action }: ChangedRows, scope: Scope): ConstraintCheck {
  const before = new Scope(scope.query, scope.statement)
  before.ranges.set(scope.query.number('resultRelation'), required(scope.ranges.get(OLD_ROW)))
  const policy = option.has('polname') ? ` "${option.text('polname')}"` : ''
  const message = `target row violates row-level security policy${policy} (USING expression) for table "${option.text('relname')}"`
  const guarded = option.number('kind') === MERGE_DELETE_POLICY ? 'DELETE' : 'UPDATE'
  const broken = ifAction(action, guarded, fails(option, before), literal(false, TYPES.bool))
  return { broken, error: new SqlError('insufficient_privilege', message) }
}
