import { type SqlType, TYPES } from '../../common/types/index.js'
import type { AggregateCall, Expr, FrameBound, SortKey, WindowFrame } from '../../planner/plan/index.js'
import { cast, operatorCall } from './calls.js'
import { signatureOf } from './catalog-cache.js'
import { aggregateResult, aggregateUnderCollation, collationOf, orderedBy, type Unplaced } from './collation.js'
import type { TreeNode } from './node-tree.js'
import { typeOf } from './node-type.js'
import { Inexpressible, type Lower, required, type Scope } from './scope.js'
import { traitsOf } from './traits.js'

const NUMERIC_DIVISION = 1761

export function lowerAggregate(node: TreeNode, scope: Scope, lower: Lower): Expr {
  if (node.number('agglevelsup') !== 0 || node.flag('aggvariadic')) throw new Inexpressible()
  // A direct argument cannot be the result of other aggregates.
  if (scope.ungrouped.size > 0 && node.nodes('aggdirectargs').some((arg) => traitsOf(arg, scope.catalog).readsRows)) {
    throw new Inexpressible()
  }
  const entries = node.nodes('args')
  const lowered = new Map(entries.map((entry) => [entry, lower(entry.node('expr'))]))
  const exprOf = (entry: TreeNode): Expr => required(lowered.get(entry))
  const withinGroup = node.text('aggkind') !== 'n'
  const aggregate = {
    ...common(node, 'aggfnoid', scope, lower),
    args: withinGroup ? node.nodes('aggdirectargs').map(lower) : entries.filter((e) => !e.flag('resjunk')).map(exprOf),
    star: node.flag('aggstar'),
    distinct: node.has('aggdistinct'),
    order: node.nodes('aggorder').map((clause) => sortKey(clause, entries, exprOf, scope)),
    withinGroup,
  }
  return place(aggregate, node, scope, (call) => scope.aggregates.push(call))
}

export function lowerWindowFunction(node: TreeNode, scope: Scope, lower: Lower): Expr {
  const window = required(scope.query.nodes('windowClause').find((w) => w.number('winref') === node.number('winref')))
  const entries = scope.query.nodes('targetList')
  const exprOf = (entry: TreeNode): Expr => scope.target(entry, lower)
  const over = {
    partition: window.nodes('partitionClause').map((clause) => exprOf(entryFor(clause, entries))),
    windowOrder: window.nodes('orderClause').map((clause) => sortKey(clause, entries, exprOf, scope)),
    frame: frameOf(window, lower),
  }
  const args = node.nodes('args').map(lower)
  const windowed = { ...common(node, 'winfnoid', scope, lower), args, star: node.flag('winstar'), order: [] }
  return place(windowed, node, scope, (call) => scope.windows.push({ ...call, ...over }))
}

export function lowerGrouping(node: TreeNode, scope: Scope): Expr {
  if (node.number('agglevelsup') !== 0) throw new Inexpressible()
  const column = scope.newColumn(TYPES.int4)
  scope.groupings.push({ column, keys: node.numbers('refs').map((reference) => keyIndex(reference, scope.query)) })
  return column
}

export function keyIndex(reference: number, query: TreeNode): number {
  return query.nodes('groupClause').findIndex((clause) => clause.number('tleSortGroupRef') === reference)
}

export function entryFor(clause: TreeNode, entries: readonly TreeNode[]): TreeNode {
  return required(entries.find((entry) => entry.number('ressortgroupref') === clause.number('tleSortGroupRef')))
}

/** `exprOf` gives the expression of the entry that the clause refers to. */
export function sortKey(clause: TreeNode, entries: readonly TreeNode[], exprOf: Lower, scope: Scope): SortKey {
  const { listedName } = scope.catalog.operator(clause.number('sortop'))
  if (listedName !== '<' && listedName !== '>') throw new Inexpressible()
  const entry = entryFor(clause, entries)
  const expr = orderedBy(collationOf(entry), exprOf(entry), scope)
  return { expr, descending: listedName === '>', nullsFirst: clause.flag('nulls_first') }
}

function common(
  node: TreeNode,
  field: string,
  scope: Scope,
  lower: Lower,
): Pick<Unplaced, 'signature' | 'name' | 'filter'> {
  const routine = scope.catalog.function(node.number(field))
  const filter = node.optional('aggfilter')
  return { signature: signatureOf(routine), name: routine.sql, filter: filter && lower(filter) }
}

/**
 * PostgreSQL defines an exact average as the sum divided by the count. Said so here, the costly exact division is an
 * ordinary expression, which is computed only for the rows that a LIMIT lets through.
 */
function place(given: Unplaced, node: TreeNode, scope: Scope, add: (call: AggregateCall) => void): Expr {
  const declared = typeOf(node, scope.catalog)
  // Only the argument tells the fields of an anonymous record.
  const element = given.signature === 'array_agg(anynonarray)' ? given.args[0]?.type : undefined
  const type = element?.name === 'record' ? { ...declared, element } : declared
  const aggregate = aggregateUnderCollation(given, node.nodes('args').map(collationOf), scope)
  const placed = (call: Unplaced, resultType: SqlType): Expr => {
    const column = scope.newColumn(resultType)
    add({ ...call, column })
    return column
  }
  const averaged = /^avg\((int[248]|numeric)\)$/.exec(aggregate.signature)?.[1]
  if (!averaged) return aggregateResult(placed(aggregate, type), aggregate, scope.catalog)
  const sumType = averaged === 'int2' || averaged === 'int4' ? TYPES.int8 : TYPES.numeric
  const sum = placed({ ...aggregate, signature: `sum(${averaged})`, name: 'pg_catalog.sum' }, sumType)
  const count = placed({ ...aggregate, signature: 'count(any)', name: 'pg_catalog.count' }, TYPES.int8)
  const mean = operatorCall(scope.catalog.operator(NUMERIC_DIVISION), type, [cast(sum, type), cast(count, type)])
  return { ...mean, signature: 'mean' }
}

// The bits of a window's frameOptions. Those of the end are the start's shifted left by one.
const FRAME = { explicit: 0x1, rows: 0x4, groups: 0x8, excludeRow: 0x8000, excludeGroup: 0x10000, excludeTies: 0x20000 }
const START = { unboundedPreceding: 0x20, unboundedFollowing: 0x80, currentRow: 0x200, preceding: 0x800 }

function frameOf(window: TreeNode, lower: Lower): WindowFrame | undefined {
  const options = window.number('frameOptions')
  if (!(options & FRAME.explicit)) return undefined
  const bound = (bits: number, field: string): FrameBound => {
    if (bits & START.unboundedPreceding) return { kind: 'UNBOUNDED PRECEDING' }
    if (bits & START.unboundedFollowing) return { kind: 'UNBOUNDED FOLLOWING' }
    if (bits & START.currentRow) return { kind: 'CURRENT ROW' }
    const offset = lower(window.node(field))
    if (offset.kind !== 'constant') throw new Inexpressible()
    return { kind: bits & START.preceding ? 'PRECEDING' : 'FOLLOWING', offset }
  }
  const exclusions = [
    [FRAME.excludeRow, 'CURRENT ROW'],
    [FRAME.excludeGroup, 'GROUP'],
    [FRAME.excludeTies, 'TIES'],
  ] as const
  return {
    unit: options & FRAME.rows ? 'ROWS' : options & FRAME.groups ? 'GROUPS' : 'RANGE',
    start: bound(options, 'startOffset'),
    end: bound(options >> 1, 'endOffset'),
    exclude: exclusions.find(([bit]) => options & bit)?.[1],
  }
}
