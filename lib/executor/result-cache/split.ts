// Rewrites a plan at its cut, into a partial plan for groups of files and a final plan that merges their rows.

import { type SqlType, TYPES } from '../../common/types/index.js'
import { mergingSignature } from '../../engine/dialect/index.js'
import { LOCATORS, locatorColumn } from '../../lake/table/index.js'
import {
  type AggregateCall,
  type ColumnRef,
  type ConstantValues,
  columnsOf,
  type Expr,
  knownValue,
  mapInputs,
  type Plan,
  type PlanOf,
  type Projection,
  passedOn,
  type Scan,
  unreadNodes,
  visitPlan,
} from '../../planner/plan/index.js'
import { type Cut, type TopN, takesDistinct } from './cut.js'

const MAX_TOP_ROWS = 1000n

export type Split = Readonly<{
  /** Its first column is the number of a group of files, and the others are those of `leaf`. */
  partial: Plan
  /** Takes the place of the cut's scan in `partial`. Its last column is the group. */
  scan: Scan
  /** Whether `partial` must be given one group at a time. */
  oneGroupAtATime: boolean
  /** The whole plan, with `leaf` standing for the partial results. */
  final: Plan
  leaf: Plan
  /** Where the number of partial rows depends on the data: a count of the cut's input for each of its keys. */
  groupSample?: Plan
}>

type ColumnMaker = (type: SqlType) => ColumnRef

type Halves = Readonly<{
  columns: readonly ColumnRef[]
  /** What tells one partial row of a group from another. */
  keys: readonly Expr[]
  /** Gives the group, and then `columns`. */
  lower(input: Plan, group: ColumnRef): Plan
  upper(leaf: Plan): Plan
}>

export function splitAt(cut: Cut, plan: Plan, constants: ConstantValues): Split | undefined {
  if (unreadNodes(plan, constants).has(cut.node)) return undefined
  const newColumn = columnMaker(plan)
  const halves = halvesOf(cut, newColumn, constants)
  if (!halves || halves.columns.length === 0) return undefined
  const { columns, keys, lower, upper } = halves
  const group = newColumn(TYPES.int8)
  const scan = { ...cut.scan, columns: [...cut.scan.columns, { column: group, source: locatorColumn(LOCATORS.file) }] }
  const input = passingOn(group, replaced(cut.input, cut.scan, scan))
  const leaf: Plan = { kind: 'values', columns, rows: [] }
  return {
    partial: lower(input, group),
    scan,
    oneGroupAtATime: cut.node.kind === 'limit',
    final: replaced(plan, cut.node, upper(leaf)),
    leaf,
    groupSample: keys.length > 0 ? groupSampleOf(cut, keys, newColumn) : undefined,
  }
}

function halvesOf({ node, input }: Cut, newColumn: ColumnMaker, constants: ConstantValues): Halves | undefined {
  if (node.kind === 'aggregate') return aggregateHalves(node, newColumn)
  if (node.kind === 'limit') return topHalves(node, constants)
  return {
    columns: columnsOf(input),
    keys: node.keys,
    lower: (rows, group) => groupFirst(group, { ...node, input: rows, keys: [group, ...node.keys] }),
    upper: (leaf) => ({ ...node, input: leaf }),
  }
}

/** The lower half groups by all the keys at once, and leaves grouping sets to the upper. */
function aggregateHalves(node: PlanOf<'aggregate'>, newColumn: ColumnMaker): Halves {
  const keys: Projection[] = []
  const calls: AggregateCall[] = []
  const asKey = (expr: Expr): ColumnRef => {
    const column = newColumn(expr.type)
    keys.push({ column, expr })
    return column
  }
  const merged = (call: AggregateCall): AggregateCall => {
    if (takesDistinct(call)) return { ...call, args: call.args.map(asKey), filter: call.filter && asKey(call.filter) }
    const column = newColumn(call.column.type)
    calls.push({ ...call, column })
    const signature = mergingSignature(call.signature) as string
    return { column: call.column, signature, name: call.name, args: [column], order: [] }
  }
  const upper = {
    ...node,
    keys: node.keys.map(({ column, expr }) => ({ column, expr: asKey(expr) })),
    calls: node.calls.map(merged),
  }
  return {
    columns: [...keys, ...calls].map(({ column }) => column),
    keys: keys.map(({ expr }) => expr),
    lower: (input, group) => {
      const groupKey = { column: newColumn(group.type), expr: group }
      return { kind: 'aggregate', input, keys: [groupKey, ...keys], calls, groupings: [] }
    },
    upper: (leaf) => ({ ...upper, input: leaf }),
  }
}

/** Any group may hold all the rows that are wanted, and all those that are skipped. */
function topHalves(node: TopN, constants: ConstantValues): Halves | undefined {
  const [count, offset] = [knownValue(node.count, constants), node.offset ? knownValue(node.offset, constants) : 0n]
  if (typeof count !== 'bigint' || typeof offset !== 'bigint') return undefined
  if (count <= 0n || offset < 0n || count + offset > MAX_TOP_ROWS) return undefined
  const over = (input: Plan): TopN => ({ ...node, input: { ...node.input, input } })
  return {
    columns: columnsOf(node),
    keys: [],
    lower: (input, group) => groupFirst(group, { ...over(input), count: bigint(count + offset), offset: undefined }),
    upper: over,
  }
}

function groupFirst(group: ColumnRef, input: Plan): Plan {
  const columns = [group, ...columnsOf(input).filter((column) => column !== group)]
  return { kind: 'project', input, projections: columns.map(passedOn) }
}

/** How many of the scan's rows are sampled to count its groups. */
export const SAMPLE_ROWS = 100_000

function groupSampleOf({ input, scan }: Cut, keys: readonly Expr[], newColumn: ColumnMaker): Plan {
  const sample: Plan = { kind: 'limit', input: scan, count: bigint(BigInt(SAMPLE_ROWS)), ties: false }
  return {
    kind: 'aggregate',
    input: replaced(input, scan, sample),
    keys: keys.map((expr) => ({ column: newColumn(expr.type), expr })),
    calls: [{ column: newColumn(TYPES.int8), signature: 'count()', name: 'pg_catalog.count', args: [], order: [] }],
    groupings: [],
  }
}

function bigint(value: bigint): Expr {
  return { kind: 'constant', type: TYPES.int8, sql: `${value}::${TYPES.int8.sql}`, immutable: true, value }
}

function columnMaker(plan: Plan): ColumnMaker {
  let last = 0
  visitPlan(plan, {
    plan(node) {
      for (const { id } of columnsOf(node)) last = Math.max(last, id)
    },
  })
  return (type) => ({ kind: 'column', type, id: ++last })
}

function replaced(plan: Plan, node: Plan, replacement: Plan): Plan {
  return plan === node ? replacement : mapInputs(plan, (input) => replaced(input, node, replacement))
}

/** Takes a column of a scan up through the projections above it. */
function passingOn(column: ColumnRef, node: Plan): Plan {
  const plan = mapInputs(node, (input) => passingOn(column, input))
  if (plan.kind !== 'project' || !columnsOf(plan.input).includes(column)) return plan
  return { ...plan, projections: [...plan.projections, passedOn(column)] }
}
