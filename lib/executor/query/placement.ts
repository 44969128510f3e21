import { isStorable } from '../../common/types/index.js'
import { type Bindings, NotPushable, type WrittenFragment, writeFragment } from '../../engine/dialect/index.js'
import { writeForPostgres } from '../../planner/deparse/index.js'
import {
  type ColumnRef,
  type Cte,
  columnsOf,
  conjunctsOf,
  dependenciesOfPlan,
  type Expr,
  filtered,
  hasSubquery,
  isLeakproof,
  mapInputs,
  mapSubqueries,
  type Plan,
  unreadNodes,
  visitPlan,
  withoutRows,
} from '../../planner/plan/index.js'

/** A part of a plan that the engine runs into a temporary table of PostgreSQL's. */
export type EnginePart = Readonly<{ name: string; columns: readonly ColumnRef[]; written: WrittenFragment }>

export type Placement =
  | Readonly<{ kind: 'engine'; written: WrittenFragment }>
  /** `cause` names what the engine cannot run. */
  | Readonly<{ kind: 'postgres'; sql: string; parts: readonly EnginePart[]; cause: string }>

/** The engine runs the whole plan if it can, and otherwise the largest parts that it can. */
export function place(plan: Plan, bindings: Bindings): Placement {
  const written = attempt(plan, bindings)
  if (!(written instanceof NotPushable)) return { kind: 'engine', written }
  return finishInPostgres(plan, bindings, written.message, () => true)
}

/** For when the engine has refused a statement: it gets only the scans, with the filters that lie directly on them. */
export function placeScansOnly(plan: Plan, bindings: Bindings, cause: string): Placement {
  return finishInPostgres(plan, bindings, cause, (part) => isScan(part, (condition) => !hasSubquery(condition)))
}

/** For when the engine has failed on a value: it gets only the scans, with those conditions that cannot fail. */
export function placeSafeScans(plan: Plan, bindings: Bindings, cause: string): Placement {
  return finishInPostgres(safeConditionsFirst(plan), bindings, cause, (part) => isScan(part, isLeakproof))
}

function isScan(part: Plan, allows: (condition: Expr) => boolean): boolean {
  if (part.kind === 'filter') return allows(part.condition) && isScan(part.input, allows)
  return part.kind === 'scan' || part.kind === 'sample'
}

function safeConditionsFirst(node: Plan): Plan {
  const plan = mapInputs(mapSubqueries(node, safeConditionsFirst), safeConditionsFirst)
  if (plan.kind !== 'filter' || plan.input.kind !== 'scan') return plan
  const conjuncts = conjunctsOf(plan.condition)
  const others = conjuncts.filter((conjunct) => !isLeakproof(conjunct))
  return filtered(filtered(plan.input, conjuncts.filter(isLeakproof)), others)
}

function attempt(plan: Plan, bindings: Bindings): WrittenFragment | NotPushable {
  try {
    return writeFragment(plan, bindings)
  } catch (error) {
    if (error instanceof NotPushable) return error
    throw error
  }
}

function finishInPostgres(plan: Plan, bindings: Bindings, cause: string, allows: (part: Plan) => boolean): Placement {
  const { ctes, tiedSorts } = ctesAndTiedSortsOf(plan)
  const unread = unreadNodes(plan, bindings.constants)
  const parts: EnginePart[] = []
  const sql = writeForPostgres(plan, (node) => {
    // The conditions of a bare product are above it, and WITH TIES needs its ORDER BY in the same SELECT.
    if (!allows(node) || (node.kind === 'join' && !node.condition) || tiedSorts.has(node)) return undefined
    const columns = columnsOf(node)
    const whole = standingAlone(unread.has(node) ? withoutRows(node) : node, ctes)
    const written = whole && columns.every(({ type }) => isStorable(type)) ? attempt(whole, bindings) : undefined
    if (!written || written instanceof NotPushable) return undefined
    const name = `lakewire_part${parts.length}`
    parts.push({ name, columns, written })
    return `pg_temp.${name}`
  })
  return { kind: 'postgres', sql, parts, cause }
}

function ctesAndTiedSortsOf(plan: Plan): Readonly<{ ctes: Map<number, Cte>; tiedSorts: Set<Plan> }> {
  const found = { ctes: new Map<number, Cte>(), tiedSorts: new Set<Plan>() }
  visitPlan(plan, {
    plan(node) {
      if (node.kind === 'with') for (const cte of node.ctes) found.ctes.set(cte.id, cte)
      if (node.kind === 'limit' && node.ties) found.tiedSorts.add(node.input)
    },
  })
  return found
}

/** The part with its own copy of the CTEs that it reads, if it reads the lake and needs nothing else from outside. */
export function standingAlone(part: Plan, ctes: ReadonlyMap<number, Cte>): Plan | undefined {
  const outside = dependenciesOfPlan(part)
  if (outside.columns.size > 0) return undefined
  if (outside.ctes.size === 0) return outside.readsLake ? part : undefined
  // The last to be declared goes innermost, where it can see the others.
  const cte = ctes.get(Math.max(...outside.ctes))
  return cte && !cte.volatile && !cte.recursive
    ? standingAlone({ kind: 'with', ctes: [cte], input: part }, ctes)
    : undefined
}
