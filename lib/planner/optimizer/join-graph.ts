// A run of inner joins as tables and the keys that tie them, with the sizes that statistics suggest.

import type { Predicate } from '../../lake/table/index.js'
import {
  type Call,
  columnsOf,
  conjunctsOf,
  dependenciesOf,
  type Expr,
  inputsOf,
  isEquality,
  isKeyEquality,
  type Plan,
  type PlanOf,
} from '../plan/index.js'
import type { BoundScan, BoundScans } from './bound-scan.js'
import { originOf, soleScan } from './shapes.js'

/** The share of rows that is taken to pass a test of which nothing is known. */
const USUAL_SHARE = 1 / 3

/** `rows` are those of its files, and `kept` those that pass its filter. */
export type JoinedRelation = Readonly<{ plan: Plan; rows: number; kept: number }>

/** A set of relations has a bit for each. */
export type Key = Readonly<{ relation: number; expr: Expr; distinct: number }>

/** Keys that must all be equal. `equality` compares two of them. */
export type KeyClass = Readonly<{ keys: readonly Key[]; equality: Call }>

export type JoinGraph = Readonly<{
  relations: readonly JoinedRelation[]
  classes: readonly KeyClass[]
  /** Each with the set of the relations that it needs. */
  conditions: readonly Readonly<{ expr: Expr; needs: number }>[]
}>

export function isInnerJoin(plan: Plan): plan is PlanOf<'join'> | PlanOf<'filter'> {
  if (plan.kind === 'filter') return isInnerJoin(plan.input)
  return plan.kind === 'join' && plan.type === 'inner' && !plan.lateral
}

const leavesOf = (plan: Plan): Plan[] => (isInnerJoin(plan) ? inputsOf(plan).flatMap(leavesOf) : [plan])

function conditionsOf(plan: Plan): Expr[] {
  if (!isInnerJoin(plan)) return []
  return [...inputsOf(plan).flatMap(conditionsOf), ...conjunctsOf(plan.condition)]
}

/** Undefined unless at most `maxRelations` tables are joined, whose rows have been counted and whose keys analysed. */
export function graphOf(joins: Plan, scans: BoundScans, maxRelations: number): JoinGraph | undefined {
  const leaves = leavesOf(joins)
  const relations = leaves.flatMap((leaf) => relationOf(leaf, scans) ?? [])
  if (relations.length < leaves.length || leaves.length > maxRelations) return undefined
  const owners = new Map(leaves.flatMap((leaf, i) => columnsOf(leaf).map(({ id }) => [id, 1 << i] as const)))
  const conditions = conditionsOf(joins).map((expr) => ({
    expr,
    needs: [...dependenciesOf(expr).columns].reduce((set, id) => set | (owners.get(id) ?? 0), 0),
  }))
  let classes: KeyClass[] = []
  for (const { expr, needs } of conditions) {
    const isOnOne = (needs & (needs - 1)) === 0
    if (isOnOne || !isEquality(expr)) continue
    const keys = expr.args.flatMap((side) => keyOf(side, leaves, scans) ?? [])
    if (keys.length < 2) return undefined
    classes = withEqual(classes, { keys, equality: expr })
  }
  return { relations, classes, conditions }
}

function relationOf(plan: Plan, scans: BoundScans): JoinedRelation | undefined {
  const sole = soleScan(plan)
  const bound = sole && scans.get(sole.scan)
  const rows = bound?.plan.rows
  if (!bound || rows === undefined) return undefined
  return { plan, rows, kept: Math.max(rows * shareOf(bound.request.filter, bound), 1) }
}

function distinctIn({ table, plan }: BoundScan, position: number): number | undefined {
  const count = table.distinctCounts?.().get(plan.fields[position]?.id ?? -1)
  return count === undefined ? undefined : Math.max(Math.min(count, plan.rows ?? count), 1)
}

function shareOf(filter: Predicate, bound: BoundScan): number {
  if ('operands' in filter) {
    const shares = filter.operands.map((operand) => shareOf(operand, bound))
    if (filter.kind === 'and') return shares.reduce((all, share) => all * share, 1)
    return 1 - shares.reduce((none, share) => none * (1 - share), 1)
  }
  if (filter.kind === 'not-null' || (filter.kind === 'compare' && filter.operator === '<>')) return 1
  const position = bound.plan.columns.findIndex(({ name }) => name === filter.column)
  const distinct = distinctIn(bound, position)
  const values = filter.kind === 'in' ? filter.values.length : filter.kind === 'compare' && filter.operator === '='
  return values && distinct ? Math.min(Number(values) / distinct, 1) : USUAL_SHARE
}

function keyOf(expr: Expr, leaves: readonly Plan[], scans: BoundScans): Key | undefined {
  for (const [i, leaf] of leaves.entries()) {
    const origin = originOf(expr, leaf)
    const distinct = origin && distinctIn(scans.get(origin.scan) as BoundScan, origin.position)
    if (distinct) return { relation: 1 << i, expr, distinct }
  }
  return undefined
}

const idOf = ({ expr }: Key): number | undefined => [...dependenciesOf(expr).columns][0]

/** Only an equality within one type is taken to be transitive. */
function withEqual(classes: readonly KeyClass[], pair: KeyClass): KeyClass[] {
  const { signature, args } = pair.equality
  const isTransitive = isKeyEquality(signature) && args[0]?.type.oid === args[1]?.type.oid
  const ids = pair.keys.map(idOf)
  const isLinked = ({ keys, equality }: KeyClass): boolean =>
    isTransitive && equality.signature === signature && keys.some((key) => ids.includes(idOf(key)))
  const keys = [pair, ...classes.filter(isLinked)].flatMap((linked) => linked.keys)
  const merged = { ...pair, keys: [...new Map(keys.map((key) => [idOf(key), key])).values()] }
  return [...classes.filter((one) => !isLinked(one)), merged]
}

/** The rows of the join of a set of relations, if the values of the key with the fewest are among the others'. */
export function estimateRows({ relations, classes }: JoinGraph, set: number): number {
  let rows = relations.reduce((product, { kept }, i) => (set & (1 << i) ? product * kept : product), 1)
  for (const { keys } of classes) {
    const counts = keys.flatMap(({ relation, distinct }) => (set & relation ? distinct : []))
    if (counts.length > 1) rows /= counts.reduce((product, count) => product * count) / Math.min(...counts)
  }
  return Math.max(rows, 1)
}
