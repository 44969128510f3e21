// A large table that is joined to a small one is pruned by the small one's keys.
import { MEGABYTE } from '../../common/limits/index.js'
import { type Datum, TYPES } from '../../common/types/index.js'
import { type Predicate, type ScanPlan, withFiles } from '../../lake/table/index.js'
import type { Scan } from '../plan/index.js'
import {
  asValueOf,
  type ColumnRef,
  conjunctsOf,
  type Expr,
  filtered,
  isKeyEquality,
  literal,
  type Plan,
  passedOn,
  visitPlan,
} from '../plan/index.js'
import type { BoundScan, BoundScans } from './bound-scan.js'
import { type ColumnOrigin, originOf, standsAlone } from './shapes.js'

/** Asking for the keys is a query of its own, so there must be something to gain. */
const LEAST_FILES = 8
const MAX_SMALL_BYTES = 4 * MEGABYTE
const MAX_KEYS = 1000
/** Each key is held against each file. */
const MAX_TESTS = 1_000_000

/** Only those rows of `target` matter whose value is among the values of `source`. */
type Match = Readonly<{ target: ColumnOrigin; source: ColumnOrigin }>

/** Runs a plan of one column. Undefined if that cannot be done. */
type Probe = (plan: Plan) => Promise<readonly (Datum | undefined)[] | undefined>

const matchesOfPlans = new WeakMap<Plan, readonly Match[]>()

/** The scans that are left with fewer files. */
export async function pruneByJoinKeys(
  plan: Plan,
  scans: BoundScans,
  probe: Probe,
  signal: AbortSignal,
): Promise<Map<Scan, ScanPlan>> {
  const pruned = new Map<Scan, ScanPlan>()
  if (!matchesOfPlans.has(plan)) matchesOfPlans.set(plan, matchesIn(plan))
  for (const { target, source } of matchesOfPlans.get(plan) ?? []) {
    const [large, small] = [scans.get(target.scan), scans.get(source.scan)] as [BoundScan, BoundScan]
    const current = pruned.get(target.scan) ?? large.plan
    const maxKeys = Math.min(MAX_KEYS, Math.floor(MAX_TESTS / current.files.length))
    if (!isWorthAsking(current, small.plan) || !(source.condition || (small.plan.rows ?? Infinity) <= maxKeys)) continue
    const keys = await probe(keysOf(source, maxKeys + 1))
    const among = keys && keys.length <= maxKeys && amongKeys({ target, source }, keys)
    if (!among) continue
    const filter: Predicate = { kind: 'and', operands: [large.request.filter, among] }
    const { files } = await large.table.planScan({ ...large.request, filter }, signal)
    const wanted = new Set(files.map((file) => file.source.location))
    pruned.set(
      target.scan,
      withFiles(current, (file) => wanted.has(file.source.location)),
    )
  }
  return pruned
}

function isWorthAsking(large: ScanPlan, small: ScanPlan): boolean {
  return large.files.length >= LEAST_FILES && small.bytes <= Math.min(MAX_SMALL_BYTES, large.bytes / 4)
}

function matchesIn(plan: Plan): Match[] {
  const matches: Match[] = []
  const add = (one: Expr, targets: Plan, other: Expr, sources: Plan): void => {
    const [target, source] = [originOf(one, targets), originOf(other, sources)]
    if (target && source && target.scan !== source.scan && standsAlone(source)) matches.push({ target, source })
  }
  const addAll = (condition: Expr | undefined, targets: Plan, sources: Plan): void => {
    for (const test of conjunctsOf(condition)) {
      if (test.kind === 'call' && isKeyEquality(test.signature)) {
        const [a, b] = test.args as [Expr, Expr]
        add(a, targets, b, sources)
        add(b, targets, a, sources)
      } else if (test.kind === 'subquery' && test.test === 'any' && isKeyEquality(test.operator.signature)) {
        const [only] = test.plan.kind === 'project' ? test.plan.projections : []
        if (only) add(test.left, targets, only.column, test.plan)
      }
    }
  }
  visitPlan(plan, {
    plan(node) {
      if (node.kind === 'filter') addAll(node.condition, node.input, node.input)
      if (node.kind !== 'join' || node.lateral) return
      // An outer join keeps the rows of one side whether or not they match.
      if (node.type === 'inner' || node.type === 'left') addAll(node.condition, node.right, node.left)
      if (node.type === 'inner' || node.type === 'right') addAll(node.condition, node.left, node.right)
    },
  })
  return matches
}

const columnOf = ({ scan, position }: ColumnOrigin): Scan['columns'][number] =>
  scan.columns[position] as Scan['columns'][number]

function keysOf(source: ColumnOrigin, limit: number): Plan {
  const column: ColumnRef = columnOf(source).column
  const rows = filtered(source.scan, conjunctsOf(source.condition))
  const input: Plan = { kind: 'project', input: rows, projections: [passedOn(column)] }
  const count = literal(BigInt(limit), TYPES.int8)
  return { kind: 'limit', input: { kind: 'distinct', input, keys: [column], order: [] }, count, ties: false }
}

function amongKeys({ target, source }: Match, keys: readonly (Datum | undefined)[]): Predicate | undefined {
  const [tested, { type }] = [columnOf(target), columnOf(source).column]
  const values = keys.flatMap((key) =>
    key === null ? [] : [key === undefined ? key : asValueOf(tested.column.type, key, type)],
  )
  return values.every((value) => value !== undefined) ? { kind: 'in', column: tested.source.name, values } : undefined
}
