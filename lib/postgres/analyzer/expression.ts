import { TYPES } from '../../common/types/index.js'
import {
  type Call,
  call,
  caseCall,
  type Expr,
  form,
  junction,
  listSyntax,
  not,
  test,
} from '../../planner/plan/index.js'
import { lowerAggregate, lowerGrouping, lowerWindowFunction } from './aggregate.js'
import { assignsPart, lowerPartAssignment } from './assignment.js'
import { cast, fieldCall, leadingBigint, operatorCall, rowCall } from './calls.js'
import { signatureOf } from './catalog-cache.js'
import { extremeUnderCollation, orderedBy, underCollation } from './collation.js'
import { lowerConstant } from './constant.js'
import type { TreeNode } from './node-tree.js'
import { typeOf } from './node-type.js'
import { Inexpressible, type Lower, required, type Scope } from './scope.js'
import { lowerSublink } from './sublink.js'
import { isConstant, readsRows, traitsOf } from './traits.js'
import { lowerUnlisted } from './unlisted.js'

// Engines refuse deeper expressions, so PostgreSQL gets the rest of one as a single call.
const MAX_DEPTH = 150

export function lowerExpression(node: TreeNode, scope: Scope): Expr {
  const traits = traitsOf(node, scope.catalog)
  const lower = (child: TreeNode): Expr => lowerExpression(child, scope)
  // The nodes that use a collation name it themselves.
  if (node.tag === 'COLLATEEXPR') return lower(node.node('arg'))
  if (assignsPart(node)) return lowerPartAssignment(node, scope.catalog, lower)
  if (isConstant(traits)) return lowerConstant(node, scope.catalog)
  const tooDeep = scope.depth > MAX_DEPTH && !readsRows(node)
  scope.depth++
  const expr = (tooDeep ? undefined : LOWERINGS[node.tag]?.(node, scope, lower)) ?? lowerUnlisted(node, scope, lower)
  scope.depth--
  return expr
}

/** Gives up, before lowering any argument, on a variety of the node that is better left to PostgreSQL. */
type Lowering = (node: TreeNode, scope: Scope, lower: Lower) => Expr | undefined

const BOOLEAN_TESTS = ['is true', 'is not true', 'is false', 'is not false', 'is null', 'is not null']

const LOWERINGS: Readonly<Record<string, Lowering>> = {
  VAR: lowerVariable,
  PARAM: lowerParameter,
  MERGESUPPORTFUNC: (_, scope) => mergeActionOf(scope),
  RETURNINGEXPR: () => required<Expr>(undefined),
  CASETESTEXPR: (_, scope) => required(scope.subject),
  AGGREF: lowerAggregate,
  GROUPINGFUNC: lowerGrouping,
  WINDOWFUNC: lowerWindowFunction,
  SUBLINK: (node, scope, lower) => lowerSublink(node, scope, lower, false),
  FUNCEXPR: (node, scope, lower) => {
    const expr = lowerFunction(node, scope, lower)
    return expr && node.flag('funcretset') ? expand(expr, node, scope) : expr
  },
  OPEXPR: (node, scope, lower) => {
    const [operator, type] = [scope.catalog.operator(node.number('opno')), typeOf(node, scope.catalog)]
    return collatedOperator(operatorCall(operator, type, node.nodes('args').map(lower)), node, scope)
  },
  DISTINCTEXPR: (node, { catalog }, lower) => {
    const signature = `distinct ${signatureOf(catalog.operator(node.number('opno')))}`
    return call(signature, TYPES.bool, node.nodes('args').map(lower), ['(', 0, ' is distinct from ', 1, ')'])
  },
  NULLIFEXPR: (node, { catalog }, lower) => ({
    ...form('nullif', typeOf(node, catalog), node.nodes('args').map(lower)),
    signature: `nullif ${signatureOf(catalog.operator(node.number('opno')))}`,
  }),
  SCALARARRAYOPEXPR: (node, scope, lower) => {
    const operator = scope.catalog.operator(node.number('opno'))
    const quantifier = node.flag('useOr') ? 'any' : 'all'
    const args = node.nodes('args').map(lower)
    // Without the cast, PostgreSQL would take `any ((select …))` for a test of the subquery's rows.
    const syntax = ['(', 0, ` ${operator.sql} ${quantifier} (`, 1, `::${args[1]?.type.sql}))`]
    return collatedOperator(call(`${quantifier} ${signatureOf(operator)}`, TYPES.bool, args, syntax), node, scope)
  },
  BOOLEXPR: (node, _, lower) => {
    const args = node.nodes('args').map(lower)
    const operator = node.text('boolop')
    return operator === 'and' || operator === 'or' ? junction(operator, args) : not(required(args[0]))
  },
  NULLTEST: (node, _, lower) => {
    const expr = test(node.number('nulltesttype') === 0 ? 'is null' : 'is not null', lower(node.node('arg')))
    // A row is null when all its fields are, and not null when none is.
    return node.flag('argisrow') ? { ...expr, signature: `row ${expr.signature}` } : expr
  },
  BOOLEANTEST: (node, _, lower) => test(required(BOOLEAN_TESTS[node.number('booltesttype')]), lower(node.node('arg'))),
  RELABELTYPE: (node, { catalog }, lower) => {
    const [argument, type] = [lower(node.node('arg')), typeOf(node, catalog)]
    return type.name.startsWith('any') ? argument : cast(argument, type)
  },
  COERCEVIAIO: (node, { catalog }, lower) => cast(lower(node.node('arg')), typeOf(node, catalog)),
  CASEEXPR: lowerCase,
  COALESCEEXPR: (node, { catalog }, lower) => form('coalesce', typeOf(node, catalog), node.nodes('args').map(lower)),
  MINMAXEXPR: (node, scope, lower) => {
    const name = node.number('op') === 0 ? 'greatest' : 'least'
    return extremeUnderCollation(form(name, typeOf(node, scope.catalog), node.nodes('args').map(lower)), node, scope)
  },
  ARRAYEXPR: (node, { catalog }, lower) => {
    if (node.flag('multidims')) return undefined
    const elements = node.nodes('elements').map(lower)
    return call('array', typeOf(node, catalog), elements, listSyntax('array[', elements.length, ', ', ']'))
  },
  ROWEXPR: (node, { catalog }, lower) =>
    rowCall(typeOf(node, catalog), node.nodes('args').map(lower), node.list('colnames').map(String)),
  FIELDSELECT: (node, { catalog }, lower) => {
    const { fields } = typeOf(node.node('arg'), catalog)
    const isLeadingBigint = node.number('fieldnum') === 1 && node.number('resulttype') === TYPES.int8.oid
    if (!fields && isLeadingBigint) return leadingBigint(lower(node.node('arg')))
    return fieldCall(required(fields && lower(node.node('arg'))), node.number('fieldnum'))
  },
  SUBSCRIPTINGREF: lowerSubscript,
  ROWCOMPAREEXPR: lowerRowComparison,
}

/** The tests of equality that PostgreSQL's rewriter adds for CYCLE name no function, and no collation affects them. */
const collatedOperator = (applied: Call, node: TreeNode, scope: Scope): Call =>
  node.number('opfuncid') === 0 ? applied : underCollation(applied, node, scope)

const JOIN_RANGE = 2
const OF_MULTIPLE_ASSIGNMENT = 3

function lowerParameter(node: TreeNode, scope: Scope): Expr {
  const id = node.number('paramid')
  if (node.number('paramkind') !== OF_MULTIPLE_ASSIGNMENT) return required(scope.subqueryColumns[id - 1])
  return required(scope.assignedField)(id >> 16, id & 0xffff)
}

const mergeActionOf = (scope: Scope): Expr => scope.mergeAction ?? mergeActionOf(required(scope.outer))

function lowerVariable(node: TreeNode, scope: Scope): Expr {
  const owner = scope.up(node.number('varlevelsup'))
  const [index, number] = [node.number('varno'), node.number('varattno')]
  const known = owner.ungrouped.get(node) ?? owner.ranges.get(-node.number('varreturningtype') || index)?.[number]
  if (known) return known
  const range = owner.range(index)
  if (range.number('rtekind') !== JOIN_RANGE) throw new Inexpressible()
  return lowerExpression(required(range.nodes('joinaliasvars')[number - 1]), owner)
}

export function lowerFunction(node: TreeNode, scope: Scope, lower: Lower): Call | undefined {
  const { catalog } = scope
  const nodes = node.nodes('args')
  if (node.flag('funcvariadic') && !node.flag('funcretset') && nodes.at(-1)?.tag !== 'ARRAYEXPR') return undefined
  if (nodes.some((argument) => argument.tag === 'NAMEDARGEXPR')) return undefined
  const routine = catalog.function(node.number('funcid'))
  const type = typeOf(node, catalog)
  const args = nodes.map(lower)
  const syntax = listSyntax(`${routine.sql}(`, args.length, ', ', ')')
  const isCast = routine.listedName === type.name && args.length === 1
  const spread = node.flag('funcvariadic')
  const called: Call = {
    kind: 'call',
    type,
    signature: isCast
      ? `cast(${routine.argumentTypes[0]},${type.name})`
      : `${spread ? 'variadic ' : ''}${signatureOf(routine, args.length)}`,
    args,
    syntax: spread ? [...syntax.slice(0, -2), 'variadic ', ...syntax.slice(-2)] : syntax,
    volatile: routine.volatility === 'v',
    // A function that is not built in could be replaced.
    immutable: routine.volatility === 'i' && routine.listedName === routine.name,
  }
  return underCollation(called, node, scope)
}

function expand(setReturning: Call, node: TreeNode, scope: Scope): Expr {
  if (node.nodes('args').some((argument) => traitsOf(argument, scope.catalog).returnsSet)) throw new Inexpressible()
  const projection = scope.projection(setReturning)
  scope.expansions.push(projection)
  return projection.column
}

function lowerCase(node: TreeNode, scope: Scope, lower: Lower): Expr | undefined {
  const subject = node.optional('arg')
  // The subject is repeated in every condition.
  if (subject && traitsOf(subject, scope.catalog).volatile) return undefined
  const enclosing = scope.subject
  scope.subject = subject ? lower(subject) : enclosing
  const branches = node.nodes('args').flatMap((branch) => [lower(branch.node('expr')), lower(branch.node('result'))])
  scope.subject = enclosing
  return caseCall(typeOf(node, scope.catalog), [...branches, lower(node.node('defresult'))])
}

function lowerSubscript(node: TreeNode, { catalog }: Scope, lower: Lower): Expr | undefined {
  const container = catalog.type(node.number('refcontainertype'))
  const [upper, lowerBounds] = [node.list('refupperindexpr'), node.list('reflowerindexpr')]
  if (!container.element || upper.length !== 1 || [...upper, ...lowerBounds].includes(null)) return undefined
  const args = [node.node('refexpr'), ...node.nodes('reflowerindexpr'), ...node.nodes('refupperindexpr')].map(lower)
  return args.length === 2
    ? call('subscript', typeOf(node, catalog), args, ['(', 0, ')[', 1, ']'])
    : call('slice', typeOf(node, catalog), args, ['(', 0, ')[', 1, ':', 2, ']'])
}

/** `(a, b) < (c, d)` is `a < c or (a = c and b < d)`, nulls included. */
function lowerRowComparison(node: TreeNode, scope: Scope, lower: Lower): Expr | undefined {
  if (traitsOf(node, scope.catalog).volatile) return undefined
  const [left, right] = [node.nodes('largs').map(lower), node.nodes('rargs').map(lower)]
  const compare = (i: number, rename: (name: string) => string): Expr => {
    const operator = scope.catalog.operator(required(node.numbers('opnos')[i]))
    const name = rename(operator.name)
    const renamed = { ...operator, listedName: name, sql: `OPERATOR(pg_catalog.${name})` }
    const collation = required(node.numbers('inputcollids')[i])
    const sides = [required(left[i]), required(right[i])]
    const operands = name === '=' ? sides : sides.map((side) => orderedBy(collation, side, scope))
    return operatorCall(renamed, TYPES.bool, operands)
  }
  const from = (i: number): Expr => {
    if (i === left.length - 1) return compare(i, (name) => name)
    const tied = junction('and', [compare(i, () => '='), from(i + 1)])
    return junction('or', [compare(i, (name) => name.replace('=', '')), tied])
  }
  return from(0)
}
