// All that decides a plan's rows, apart from the tables that it scans.

import { isPortable } from '../../common/types/index.js'
import { type Bindings, isListed } from '../../engine/dialect/index.js'
import { type Call, type Constant, type Plan, type PlanOf, visitPlan } from '../../planner/plan/index.js'
import { EFFECTIVE_SETTINGS } from '../../postgres/embedded/index.js'
import { digestOf, remembered } from './digest.js'

/** A query that one of these would fail must not get the result of a session that has other limits. */
const LIMITS = ['max_fallback_rows', 'scan_bytes_limit', 'mem_limit', 'scratch_limit', 'disable_unsafe_spills']
/** Names have been resolved by the time that there is a plan. */
const SETTINGS = [...EFFECTIVE_SETTINGS.filter((name) => name !== 'search_path'), ...LIMITS]

/** A row's text may be `now` or `today`. */
const READS_CLOCK = /^cast\((text|varchar|bpchar|name),_?(date|time)/

/** What the engine has a translation for depends on no more of the session than its settings. */
const isRepeatable = ({ signature, volatile, immutable }: Call): boolean =>
  !volatile && (immutable || (isListed(signature) && !READS_CLOCK.test(signature)))

type PlanInputs = Readonly<{
  repeatable: boolean
  /** Those that PostgreSQL evaluates. */
  constants: readonly Constant[]
  scans: readonly PlanOf<'scan'>[]
}>

export const inputsOfPlan = remembered((plan: Plan): PlanInputs => {
  const inputs = { repeatable: true, constants: [] as Constant[], scans: [] as PlanOf<'scan'>[] }
  visitPlan(plan, {
    plan(node) {
      if (node.kind === 'scan') inputs.scans.push(node)
      if (node.kind === 'catalog' || (node.kind === 'sample' && !node.seed)) inputs.repeatable = false
    },
    expr(expr) {
      // The text of a type that only PostgreSQL has, such as regclass, may depend on its catalog.
      if (!isPortable(expr.type) || (expr.kind === 'call' && !isRepeatable(expr))) inputs.repeatable = false
      if (expr.kind === 'constant' && expr.value === undefined) inputs.constants.push(expr)
    },
  })
  return inputs
})

/** The same for a query however it is spelled, and whatever its tables hold. */
export const shapeOf = remembered((plan: Plan): string => digestOf(withoutStatistics(plan)))

function withoutStatistics(part: unknown): unknown {
  if (Array.isArray(part)) return part.map(withoutStatistics)
  if (typeof part !== 'object' || part === null || part instanceof Uint8Array) return part
  const node = part as Plan
  if (node.kind === 'scan') return { ...node, table: [node.table.schema, node.table.name, node.table.id] }
  return Object.fromEntries(Object.entries(part).map(([key, value]) => [key, withoutStatistics(value)]))
}

/** The plan's constants and the session's settings. Undefined if the same rows could give another answer next time. */
export function circumstancesOf(plan: Plan, bindings: Bindings): string | undefined {
  const { repeatable, constants } = inputsOfPlan(plan)
  if (!repeatable || constants.some(({ sql, immutable }) => !immutable && !bindings.constants.has(sql)))
    return undefined
  return digestOf(
    constants.map(({ sql }) => bindings.constants.get(sql)),
    SETTINGS.map(bindings.setting),
  )
}
