import { TYPES } from '../../common/types/index.js'
import {
  type ConstantValues,
  expressionsOf,
  hasSubquery,
  knownValue,
  literal,
  type Plan,
} from '../../planner/plan/index.js'
import type { Division, TrinoPart } from './division.js'

/** A query that can be finished a page of its one part at a time. `planFor` gives at most `wanted` rows of a page. */
export type Flow = Readonly<{ part: TrinoPart; limit: number; planFor(wanted: number): Plan }>

export function flowOf({ parts: [part, ...others], rest }: Division, constants: ConstantValues): Flow | undefined {
  if (!part || others.length > 0) return undefined
  const whole = rowByRow(rest, part)
  if (whole) return { part, limit: Infinity, planFor: () => whole }
  if (rest.kind !== 'project' || expressionsOf(rest).some(hasSubquery)) return undefined
  const { input: limit } = rest
  if (limit.kind !== 'limit' || limit.offset || limit.ties) return undefined
  const [input, most] = [rowByRow(limit.input, part), knownValue(limit.count, constants)]
  if (!input || typeof most !== 'bigint' || most <= 0n || most > Number.MAX_SAFE_INTEGER) return undefined
  const planFor = (wanted: number): Plan => ({
    ...rest,
    input: { ...limit, input, count: literal(BigInt(wanted), TYPES.int8) },
  })
  return { part, limit: Number(most), planFor }
}

/** The pages come in order, and need no sorting. */
function rowByRow(plan: Plan, part: TrinoPart): Plan | undefined {
  if (plan === part.standIn) return part.scan
  if (plan.kind !== 'project' && plan.kind !== 'filter' && plan.kind !== 'barrier') return undefined
  const input = expressionsOf(plan).some(hasSubquery) ? undefined : rowByRow(plan.input, part)
  return input && { ...plan, input }
}
