// ORDER BY … LIMIT: files are read in the order of their bounds, and those that cannot reach the result not at all.

import { type Bounds, compareValues, type ScanFile, type Value, withFiles } from '../../lake/table/index.js'
import { type ConstantValues, knownValue, type Plan, type PlanOf, type Scan, type SortKey } from '../plan/index.js'
import { type BoundScan, evidenceOf, plainField } from './bound-scan.js'
import { originOf, soleScan } from './shapes.js'

/** A place in the sorted rows. Within a tier, values decide. */
type Rank = Readonly<{ tier: number; value?: Value }>

const TIER = { belowAll: -1, ordinary: 0, aboveAll: 1, nan: 2, null: 3 }

type RankSpan = Readonly<{ file: ScanFile; first: Rank; last: Rank }>

export function keepTopFiles(limit: PlanOf<'limit'>, scans: Map<Scan, BoundScan>, constants: ConstantValues): void {
  const sort = sortUnder(limit.input)
  const [key] = sort?.keys ?? []
  const rows = rowsTaken(limit, constants)
  if (!sort || !key || rows === undefined || !soleScan(sort.input)) return
  const origin = originOf(key.expr, sort.input)
  const bound = origin && scans.get(origin.scan)
  const field = bound && bound.plan.files.length > 1 && plainField(origin.scan, bound, origin.position)
  const evidence = field && evidenceOf(origin.scan, bound, origin.condition, constants)
  if (!evidence) return

  const compare = (a: Rank, b: Rank): number => compareRanks(a, b) * (key.descending ? -1 : 1)
  const spans = bound.plan.files.map((file): RankSpan => {
    const ranks = ranksOf(evidence.boundsOf(file, field), key).sort(compare)
    return { file, first: ranks[0] as Rank, last: ranks.at(-1) as Rank }
  })
  const whole = spans.filter(({ file }) => evidence.isWhole(file)).sort((a, b) => compare(a.last, b.last))
  // There are enough rows at or before this rank. Files that tie with it stay, for the sake of the other keys.
  const enough = rankReached(whole, rows)
  const kept = spans.filter(({ first }) => !enough || compare(first, enough) <= 0)
  const files = kept.sort((a, b) => compare(a.first, b.first)).map(({ file }) => file)
  scans.set(origin.scan, { ...bound, plan: withFiles({ ...bound.plan, files }, () => true) })
}

/** Without an order or a filter any rows will do, which spares decoding the rest of a CSV file and its like. */
export function stopAtLimit(limit: PlanOf<'limit'>, scans: Map<Scan, BoundScan>, constants: ConstantValues): void {
  const sole = soleScan(limit.input)
  const bound = sole && !sole.condition && scans.get(sole.scan)
  const enoughRows = rowsTaken(limit, constants)
  if (!bound || enoughRows === undefined || bound.plan.files.every(({ source }) => source.kind === 'parquet')) return
  scans.set(sole.scan, { ...bound, plan: { ...bound.plan, enoughRows } })
}

function rowsTaken(limit: PlanOf<'limit'>, constants: ConstantValues): number | undefined {
  const count = knownValue(limit.count, constants)
  const offset = limit.offset ? knownValue(limit.offset, constants) : 0n
  return typeof count === 'bigint' && typeof offset === 'bigint' ? Number(count + offset) : undefined
}

function rankReached(spans: readonly RankSpan[], rows: number): Rank | undefined {
  let lacking = rows
  for (const { file, last } of spans) {
    lacking -= file.rows as number
    if (lacking <= 0) return last
  }
  return undefined
}

function sortUnder(plan: Plan): PlanOf<'sort'> | undefined {
  if (plan.kind === 'project') return sortUnder(plan.input)
  return plan.kind === 'sort' ? plan : undefined
}

/** The extremes that a file's values may have. */
function ranksOf({ mayBeNull, mayBeNaN, mayBeOrdinary, lower, upper }: Bounds, key: SortKey): Rank[] {
  const ranks: Rank[] = []
  if (mayBeNull) ranks.push({ tier: key.nullsFirst === key.descending ? TIER.null : -TIER.null })
  if (mayBeNaN) ranks.push({ tier: TIER.nan })
  if (mayBeOrdinary || ranks.length === 0) {
    ranks.push(lower === undefined ? { tier: TIER.belowAll } : { tier: TIER.ordinary, value: lower })
    ranks.push(upper === undefined ? { tier: TIER.aboveAll } : { tier: TIER.ordinary, value: upper })
  }
  return ranks
}

function compareRanks(a: Rank, b: Rank): number {
  return a.tier - b.tier || (a.value === undefined ? 0 : compareValues(a.value, b.value as Value))
}
