import { fillScans } from '../../engine/dialect/index.js'
import type { Trace, TracedDivision, TracedFragment } from '../../engine/trace/index.js'
import { hasSubquery, type Plan, type PlanOf, type Scan, visitPlan } from '../../planner/plan/index.js'
import { dottedName, PlanColumns, visibleName } from './columns.js'
import type { Fallback, FragmentDescription, Operator, PlanDescription } from './description.js'
import { stepsOf } from './engine-steps.js'
import { engineTree } from './engine-tree.js'
import { describeScan, detailsOf, type ScanDetails } from './scans.js'
import { isSuperuser, seesAllOf, type Viewer } from './viewer.js'
import { warningsOf } from './warnings.js'
import { quoted, Wording } from './wording.js'
import { type Scene, withoutEmpty, writtenTree } from './written-tree.js'

type Unnumbered = Omit<FragmentDescription, 'number'>

/**
 * Describes what a trace holds, whether its statement was run or only planned. The engine's plan follows from the
 * files' statistics, so a viewer who may not read all of some table gets the query's own shape, without figures.
 */
export async function describePlan(
  trace: Trace,
  viewer: Viewer,
  signal: AbortSignal,
  estimatedMemory?: number,
): Promise<PlanDescription> {
  const plans = trace.plans.map(({ plan }) => plan)
  const wording = new Wording(new PlanColumns(plans))
  const visible = trace.scans.filter(({ node }) => seesAllOf(node, trace, viewer))
  const isRestricted = visible.length < trace.scans.length
  const details = await Promise.all(visible.map((scan) => detailsOf(scan, trace, signal)))
  const answered = answeredScans(trace, wording)
  const scene = sceneOf(details, plans, viewer, isRestricted, wording)
  const { engine } = trace
  const fragments = isRestricted ? [asWritten(trace, plans, scene)] : fragmentsOf(trace, plans, scene)
  return {
    changes: trace.changes.map(({ command, table }) => `${command} ${dottedName(table)}`),
    engine: engine && { name: engine.name, reason: engine.reason, cause: isRestricted ? undefined : engine.cause },
    fragments: fragments.map((fragment, i) => ({ number: i + 1, ...fragment })),
    answeredFromMetadata: isRestricted ? [] : answered.map(({ table }) => dottedName(visibleName(table))),
    fallbacks: fallbacksOf(trace),
    warnings: warningsOf(
      details.filter(({ traced }) => !answered.includes(traced.node)),
      wording,
    ),
    estimatedMemory: isRestricted ? undefined : estimatedMemory,
    isRestricted,
  }
}

function aggregatesIn(plan: Plan): PlanOf<'aggregate'>[] {
  const found: PlanOf<'aggregate'>[] = []
  visitPlan(plan, { plan: (node) => node.kind === 'aggregate' && found.push(node) })
  return found
}

function answeredScans({ plans }: Trace, { columns }: Wording): Scan[] {
  return plans.flatMap(({ plan, rest }) => {
    const computed = new Set(aggregatesIn(rest).map(({ calls }) => calls[0]?.column.id))
    const answered = aggregatesIn(plan).filter(({ calls }) => !computed.has(calls[0]?.column.id))
    return answered.flatMap((aggregate) => [...columns.scansUnder(aggregate)])
  })
}

function sceneOf(
  details: readonly ScanDetails[],
  plans: readonly Plan[],
  viewer: Viewer,
  hidesGuards: boolean,
  whole: Wording,
): Scene {
  function scanOperator(scan: Scan): Operator {
    // Scans that stand alone number their columns alike.
    const wording = plans.includes(scan) ? new Wording(new PlanColumns([scan])) : whole
    const known = details.find(({ traced }) => traced.node === scan)
    const [own, alias] = [quoted(scan.table.name), whole.aliasOf(scan)]
    const name = `Scan ${own}${alias === own ? '' : ` ${alias}`}`
    if (!known) return { name, details: {}, scan: { table: dottedName(visibleName(scan.table)) }, inputs: [] }
    const isOwn = (condition: ScanDetails['conditions'][number]): boolean =>
      !hasSubquery(condition) && wording.columns.scansOf(condition).size < 2
    const { locations, ...described } = describeScan(known, wording)
    return {
      name,
      details: withoutEmpty({ filter: wording.conjunction(known.conditions.filter(isOwn)) }),
      scan: isSuperuser(viewer) ? { ...described, locations } : described,
      inputs: [],
    }
  }
  return { wording: whole, scanOperator, hidesGuards }
}

const destinationOf = ({ changes }: Trace): string =>
  changes.length > 0 ? 'rows go to new files' : 'rows go to the client'

function rootOf(plans: readonly Plan[], scene: Scene): Operator | undefined {
  const inputs = plans.map((plan) => writtenTree(plan, scene))
  return inputs.length > 1 ? { name: 'Statement', details: {}, inputs } : inputs[0]
}

function asWritten(trace: Trace, plans: readonly Plan[], scene: Scene): Unnumbered {
  const engine = trace.fallback === undefined && plans.length > 0 ? 'DuckDB' : 'PostgreSQL'
  return { engine, purpose: destinationOf(trace), pieces: 1, isEnginePlan: false, root: rootOf(plans, scene) }
}

function fragmentsOf(trace: Trace, plans: readonly Plan[], scene: Scene): Unnumbered[] {
  const { fallback, fragments } = trace
  if (trace.engine?.name === 'trino') return dividedFragments(trace.engine.divided, trace, scene)
  const purpose = fallback === undefined ? destinationOf(trace) : 'rows go to PostgreSQL'
  const isFirst = (one: TracedFragment): boolean =>
    one.pieces === 1 || one === fragments.find(({ sql }) => sql === one.sql)
  const described = fragments.filter(isFirst).map((fragment) => {
    const pieces = fragment.pieces > 1 ? fragments.filter(({ sql }) => sql === fragment.sql) : [fragment]
    return describeFragment(
      pieces,
      fragment.purpose ?? purpose,
      plans,
      scene,
      fragments.length === pieces.length && !fallback,
    )
  })
  if (fallback === undefined && described.length > 0) return described
  const last = asWritten(trace, plans, {
    ...scene,
    scanOperator: described.length > 0 ? handedOver(scene) : scene.scanOperator,
  })
  return [
    ...described,
    described.length > 0
      ? { ...last, purpose: `finishes the query from the fragments above, and ${last.purpose}` }
      : last,
  ]
}

function dividedFragments({ parts, rest }: TracedDivision, trace: Trace, scene: Scene): Unnumbered[] {
  const scanOperator: Scene['scanOperator'] = (scan) => {
    const number = parts.findIndex((part) => part.scan === scan) + 1
    return number > 0 ? { name: `Rows of fragment ${number}`, details: {}, inputs: [] } : scene.scanOperator(scan)
  }
  const inTrino = { engine: 'Trino', purpose: 'rows go to the gateway' } as const
  return [
    ...parts.map(({ plan, sql }) => ({ ...asWritten(trace, [plan], scene), ...inTrino, sql })),
    asWritten(trace, [rest], { ...scene, scanOperator }),
  ]
}

const handedOver =
  ({ wording }: Scene): Scene['scanOperator'] =>
  (scan) => ({ name: `Rows of ${wording.aliasOf(scan)}`, details: {}, inputs: [] })

function describeFragment(
  runs: readonly TracedFragment[],
  purpose: string,
  plans: readonly Plan[],
  scene: Scene,
  isWhole: boolean,
): Unnumbered {
  const { scans, pieces, sql } = runs[0] as TracedFragment
  const read = scans.flatMap((scan) => scan?.node ?? [])
  const trees = runs.flatMap((run) => {
    const report = run.reports.at(-1)
    const steps = report && stepsOf(report, run.scans)
    return steps ? engineTree(steps, read, plans, scene) : []
  })
  const isEnginePlan = trees.length === runs.length
  const root = isEnginePlan ? trees.reduce(summed) : rootOf(isWhole ? plans : read, scene)
  const names = scans.map((scan) => {
    const columns = scan?.node.columns.map(
      ({ column, source }) => `${quoted(source.name.replace('\0', ''))} AS c${column.id}`,
    )
    return scan ? `SELECT ${columns?.join(', ')} FROM ${quoted(scan.node.table.name)}` : 'FROM input'
  })
  return { engine: 'DuckDB', purpose, pieces, isEnginePlan, root, sql: fillScans(sql, names) }
}

/** The pieces of a scan differ only in their figures. */
function summed(a: Operator, b: Operator | undefined): Operator {
  const sum = (key: 'estimatedRows' | 'rows' | 'millis'): number | undefined =>
    a[key] === undefined ? b?.[key] : a[key] + (b?.[key] ?? 0)
  const inputs = a.inputs.map((input, i) => summed(input, b?.inputs[i]))
  return { ...a, estimatedRows: sum('estimatedRows'), rows: sum('rows'), millis: sum('millis'), inputs }
}

function fallbacksOf({ fragments, fallback, fallbackRows }: Trace): Fallback[] {
  const calls = fragments.flatMap((fragment) => fragment.calls)
  const usual = calls.filter(({ isRare }) => !isRare)
  const wereRareOnesMade = fallbackRows > 0 && usual.length === 0 && !fallback
  const names = new Set((wereRareOnesMade ? calls : usual).map(({ cause }) => cause))
  const expressions = [...names].map((name): Fallback => ({ kind: 'expression', name }))
  return fallback ? [...expressions, { kind: 'query', name: fallback }] : expressions
}
