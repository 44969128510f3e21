import type { Bindings } from '../../engine/dialect/index.js'
import {
  type Cte,
  columnsOf,
  conjunctsOf,
  dependenciesOfPlan,
  filtered,
  isEquality,
  mapInputs,
  mapSubqueries,
  type Plan,
  type PlanOf,
  visitPlan,
} from '../../planner/plan/index.js'
import { standingAlone } from '../query/index.js'
import { sortKeysOf } from './order.js'
import type { TrinoOutput } from './outputs.js'
import { type TrinoStatement, writeStatement } from './statement-writer.js'
import { NotForTrino } from './value.js'

type WrittenForTrino = TrinoStatement & Readonly<{ plan: Plan }>

/** What Trino runs. `standIn` has taken its place in the plan: the scan of its rows, sorted again if it was sorted. */
export type TrinoPart = WrittenForTrino & Readonly<{ scan: PlanOf<'scan'>; standIn: Plan }>

/** `rest` is for the local engine. `cause` names the innermost thing that kept more from going to Trino. */
export type Division = Readonly<{ parts: readonly TrinoPart[]; rest: Plan; cause?: string }>

/** Gives Trino the largest parts of the plan that it can run, of those that `allows` lets it. */
export function divide(plan: Plan, bindings: Bindings, allows: (part: Plan) => boolean = () => true): Division {
  const divider = new Divider(bindings, shareableCtes(plan), allows)
  const rest = divider.rest(plan)
  return { parts: divider.parts, rest, cause: divider.cause }
}

const isProduct = (plan: Plan): boolean => plan.kind === 'join' && !plan.condition

class Divider {
  readonly parts: TrinoPart[] = []
  cause: string | undefined

  constructor(
    private readonly bindings: Bindings,
    private readonly ctes: ReadonlyMap<number, Cte>,
    private readonly allows: (part: Plan) => boolean,
  ) {}

  rest(plan: Plan): Plan {
    const whole = this.attempt(plan)
    if (whole) return this.replace(plan, whole)
    if (plan.kind === 'with') return this.restOfWith(plan)
    const rest = plan.kind === 'filter' ? this.restOfFilter(plan) : undefined
    return mapSubqueries(rest ?? mapInputs(plan, (input) => this.rest(input)), (subquery) => this.rest(subquery))
  }

  private attempt(plan: Plan): WrittenForTrino | undefined {
    // The conditions of a bare product are above it.
    const whole = isProduct(plan) ? undefined : standingAlone(plan, this.ctes)
    if (!whole || !this.allows(whole) || this.splitsCte(whole)) return undefined
    try {
      return { ...writeStatement(whole, this.bindings), plan: whole }
    } catch (error) {
      if (!(error instanceof NotForTrino)) throw error
      this.cause = error.message
      return undefined
    }
  }

  private splitsCte(plan: Plan): boolean {
    return nodesOf(plan).some((node) => node.kind === 'cte' && !this.ctes.has(node.id))
  }

  private replace(plan: Plan, statement: WrittenForTrino): Plan {
    const columns = columnsOf(plan).map((column, i) => ({
      column,
      source: { name: `c${i}`, type: (statement.outputs[i] as TrinoOutput).type, required: false },
    }))
    const table = {
      schema: 'trino',
      name: `part${this.parts.length + 1}`,
      columns: columns.map(({ source }) => source),
    }
    const scan = { kind: 'scan', table, columns } as const
    const keys = sortKeysOf(plan)
    const standIn: Plan = keys ? { kind: 'sort', input: scan, keys } : scan
    this.parts.push({ ...statement, scan, standIn })
    return standIn
  }

  /** Trino applies those of the conjuncts that it can, and the local engine the others. */
  private restOfFilter({ input, condition }: PlanOf<'filter'>): Plan | undefined {
    const conjuncts = conjunctsOf(condition)
    const taken = conjuncts.filter((conjunct) => this.attempt(filtered(input, [conjunct])))
    const left = conjuncts.filter((conjunct) => !taken.includes(conjunct))
    // Without its equality, a join would send far more rows than its sides have.
    if (taken.length === 0 || (isProduct(input) && left.some(isEquality))) return undefined
    const part = filtered(input, taken)
    const statement = this.attempt(part)
    return statement ? filtered(this.replace(part, statement), left) : undefined
  }

  /** A part has its own copy of each CTE that it reads, so only those that are still read here are kept. */
  private restOfWith({ ctes, input: body }: PlanOf<'with'>): Plan {
    const input = this.rest(body)
    const read = new Set(dependenciesOfPlan(input).ctes)
    const kept: Cte[] = []
    for (const cte of ctes.toReversed()) {
      if (!read.has(cte.id)) continue
      const plan = this.rest(cte.plan)
      for (const id of dependenciesOfPlan(plan).ctes) read.add(id)
      kept.unshift({ ...cte, plan })
    }
    return kept.length > 0 ? { kind: 'with', ctes: kept, input } : input
  }
}

export function nodesOf(plan: Plan): Plan[] {
  const nodes: Plan[] = []
  visitPlan(plan, { plan: (node) => nodes.push(node) })
  return nodes
}

/** Trino runs a CTE again wherever it is read. One that is read twice must then give the same rows each time. */
function shareableCtes(plan: Plan): Map<number, Cte> {
  const nodes = nodesOf(plan)
  const declared = new Map(nodes.flatMap((node) => (node.kind === 'with' ? node.ctes : [])).map((cte) => [cte.id, cte]))
  const mayVary = (node: Plan): boolean => {
    if (node.kind === 'aggregate') return node.calls.some(({ column }) => column.type.name.startsWith('float'))
    const cte = node.kind === 'cte' && declared.get(node.id)
    if (cte) return cte.recursive || nodesOf(cte.plan).some(mayVary)
    return node.kind === 'limit' || node.kind === 'window' || node.kind === 'distinct'
  }
  const readings = (id: number): Plan[] => nodes.filter((node) => node.kind === 'cte' && node.id === id)
  return new Map([...declared].filter(([id]) => readings(id).length < 2 || !readings(id).some(mayVary)))
}
