// The engine's operators, with the engine's shape and figures and the plan's words. Its own words would be of no use: it
// knows columns by number, and quotes the files' statistics.

import type { Scan } from '../../planner/plan/index.js'
import { conjunctsOf, type Expr, hasSubquery, nameOf, type Plan, visitPlan } from '../../planner/plan/index.js'
import type { Operator } from './description.js'
import { COMPARISON, type EngineStep, idsIn } from './engine-steps.js'
import { capitalized, detailsOf, type Scene, withoutEmpty } from './written-tree.js'

type Scans = ReadonlySet<Scan>
type PendingPart<Part> = Readonly<{ part: Part; scans: Scans }>
type Built = Readonly<{ operator: Operator; scans: Scans }>

/** Each engine operator's name here, and the kinds of the plan's nodes that it may stand for. */
const OPERATORS: Readonly<Record<string, readonly [string, ...Plan['kind'][]]>> = {
  HASH_GROUP_BY: ['Hash Aggregate', 'aggregate', 'distinct'],
  PERFECT_HASH_GROUP_BY: ['Hash Aggregate', 'aggregate', 'distinct'],
  PARTITIONED_AGGREGATE: ['Aggregate', 'aggregate'],
  UNGROUPED_AGGREGATE: ['Aggregate', 'aggregate'],
  ORDER_BY: ['Sort', 'sort'],
  TOP_N: ['Top-N', 'sort'],
  LIMIT: ['Limit', 'limit'],
  STREAMING_LIMIT: ['Limit', 'limit'],
  WINDOW: ['Window', 'window'],
  STREAMING_WINDOW: ['Window', 'window'],
  PROJECTION: ['Compute'],
  UNION: ['Union All'],
  CTE: ['With'],
  REC_CTE: ['Recursive Union'],
  CTE_SCAN: ['CTE Scan'],
  REC_CTE_SCAN: ['CTE Scan'],
  DELIM_SCAN: ['Outer Keys'],
  COLUMN_DATA_SCAN: ['Buffered Rows'],
  DUMMY_SCAN: ['Values'],
  EXPRESSION_SCAN: ['Values'],
  SEQ_SCAN: ['Supplied Rows'],
  CROSS_PRODUCT: ['Cross Join'],
  COPY_TO_FILE: ['Write Files'],
  BATCH_COPY_TO_FILE: ['Write Files'],
  CREATE_TABLE_AS: ['Collect Rows'],
  BATCH_CREATE_TABLE_AS: ['Collect Rows'],
}
const JOIN_METHODS: Readonly<Record<string, string>> = {
  HASH_JOIN: 'Hash',
  NESTED_LOOP_JOIN: 'Nested Loop',
  BLOCKWISE_NL_JOIN: 'Nested Loop',
  PIECEWISE_MERGE_JOIN: 'Merge',
  IE_JOIN: 'Range',
  LEFT_DELIM_JOIN: 'Correlated',
  RIGHT_DELIM_JOIN: 'Correlated',
}
/** The engine narrows and widens values by itself, with casts and functions of its own. */
const PASSED_ON = /^(#\d+|[\w."]+|CAST\(#\d+ AS \w+\)|__internal_\w+\(.*)$/

const covers = (outer: Scans, inner: Scans): boolean => [...inner].every((scan) => outer.has(scan))
const isEquality = (expr: Expr): boolean => expr.kind === 'call' && nameOf(expr.signature) === '='
const plus = (a?: number, b?: number): number | undefined => (a === undefined ? b : a + (b ?? 0))
const timeOf = ({ millis, inputs }: EngineStep): number | undefined => inputs.map(timeOf).reduce(plus, millis)
const leavesOf = (step: EngineStep): EngineStep[] => (step.inputs.length > 0 ? step.inputs.flatMap(leavesOf) : [step])

/** `scans` are those of the fragment. */
export function engineTree(root: EngineStep, scans: readonly Scan[], plans: readonly Plan[], scene: Scene): Operator {
  const read = new Set(leavesOf(root).map((leaf) => leaf.scan?.node))
  return new TreeBuilder(
    plans,
    scene,
    scans.filter((scan) => !read.has(scan)),
  ).build(root, false).operator
}

/** Works from the leaves up. A node or a condition of the plan goes to the first operator that has read its tables. */
class TreeBuilder {
  readonly #nodes: PendingPart<Plan>[] = []
  readonly #conditions = new Set<PendingPart<Expr>>()
  readonly #ctes = new Map<string | undefined, Scans>()

  constructor(
    plans: readonly Plan[],
    private readonly scene: Scene,
    /** The scans that the engine has dropped, as they can give no row that matters. */
    private readonly dropped: Scan[],
  ) {
    const { columns } = scene.wording
    const note = (part: Plan): void => {
      this.#nodes.unshift({ part, scans: columns.scansUnder(part) })
      if (part.kind !== 'filter' && part.kind !== 'join') return
      const liesOnScan = part.kind === 'filter' && part.input.kind === 'scan'
      for (const condition of conjunctsOf(part.condition)) {
        const scans = columns.scansOf(condition)
        if (scans.size > (liesOnScan ? 1 : 0)) this.#conditions.add({ part: condition, scans })
      }
    }
    for (const plan of plans) visitPlan(plan, { plan: note })
  }

  build(step: EngineStep, isFiltered: boolean): Built {
    const scan = wholeScan(step)
    if (scan) {
      const figures = { estimatedRows: estimateOf(step), rows: rowsOf(step), millis: timeOf(step) }
      return { operator: { ...this.scene.scanOperator(scan), ...figures }, scans: new Set([scan]) }
    }
    if (step.name === 'EMPTY_RESULT') {
      const scans = this.dropped.splice(0)
      return {
        operator: { name: 'Empty Result', details: {}, rows: step.rows, inputs: scans.map(this.scene.scanOperator) },
        scans: new Set(scans),
      }
    }
    const inputs = step.inputs.map((input, i) => {
      const built = this.build(input, step.name === 'FILTER')
      if (step.name === 'CTE' && i === 0) this.#ctes.set(step.info('Table Index')[0], built.scans)
      return built
    })
    const [input] = inputs
    if (input && step.name === 'PROJECTION' && (isIdle(step) || input.operator.name === 'Compute')) {
      return { ...input, operator: { ...input.operator, millis: plus(input.operator.millis, step.millis) } }
    }
    const read = step.name === 'CTE_SCAN' ? this.#ctes.get(step.info('CTE Index')[0]) : undefined
    const scans = read ?? new Set(inputs.flatMap((one) => [...one.scans]))
    const figures = { estimatedRows: estimateOf(step), rows: rowsOf(step), millis: step.millis }
    const details = this.#detailsOf(step, scans, inputs, isFiltered)
    return { operator: { name: titleOf(step), details, ...figures, inputs: inputs.map((one) => one.operator) }, scans }
  }

  #detailsOf(step: EngineStep, scans: Scans, inputs: readonly Built[], isFiltered: boolean): Operator['details'] {
    if (step.name === 'FILTER') return withoutEmpty({ condition: this.#take(({ scans: read }) => covers(scans, read)) })
    if (step.name in JOIN_METHODS) {
      const joins = ({ part, scans: read }: PendingPart<Expr>): boolean =>
        covers(scans, read) &&
        !this.#awaitsGrouping(part) &&
        !inputs.some((input) => covers(input.scans, read)) &&
        (!isFiltered || isEquality(part) || hasSubquery(part))
      return withoutEmpty({ condition: this.#take(joins) || this.#derivedCondition(step, scans) })
    }
    const [, ...kinds] = OPERATORS[step.name] ?? []
    const sorted = this.#takeNode(kinds, scans)
    return step.name === 'TOP_N' ? { ...sorted, ...this.#takeNode(['limit'], scans) } : sorted
  }

  /** Whether it needs an aggregate or a window function that no operator has computed yet. */
  #awaitsGrouping(condition: Expr): boolean {
    let awaits = false
    this.scene.wording.columns.trace(condition, (definition) => {
      if (definition.kind !== 'call') return
      awaits ||= this.#nodes.some(({ part }) => 'input' in part && part.input === definition.input)
    })
    return awaits
  }

  #take(fits: (condition: PendingPart<Expr>) => boolean): string {
    const taken = [...this.#conditions].filter(fits)
    for (const condition of taken) this.#conditions.delete(condition)
    return this.scene.wording.conjunction(taken.map(({ part }) => part))
  }

  #takeNode(kinds: readonly Plan['kind'][], scans: Scans): Operator['details'] {
    const at = this.#nodes.findIndex(
      (node) => kinds.includes(node.part.kind) && node.scans.size === scans.size && covers(scans, node.scans),
    )
    const [node] = at < 0 ? [] : this.#nodes.splice(at, 1)
    return node ? detailsOf(node.part, this.scene.wording) : {}
  }

  /** From `a = b and b = c`, the engine may join by `a = c`. */
  #derivedCondition(step: EngineStep, scans: Scans): string {
    const { wording } = this.scene
    const columns = [...scans].flatMap((scan) => scan.columns.map(({ column }) => column))
    const texts = step.info('Conditions').flatMap((condition) => {
      const sides = idsIn(condition).flatMap((id) => columns.filter((column) => column.id === id))
      const isPlain = /^c\d+ \S+ c\d+$/.test(condition) && sides.length === 2
      return isPlain ? sides.map((side) => wording.list([side])).join(COMPARISON.exec(condition)?.[0]) : []
    })
    return texts.join(' and ')
  }
}

/** A scan is many operators: one for each layout of its files, and others for its deletes and its filter. */
function wholeScan(step: EngineStep): Scan | undefined {
  const [scan, another] = new Set(leavesOf(step).flatMap((leaf) => leaf.scan ?? []))
  if (!scan || another) return undefined
  const isPart = (part: EngineStep): boolean => {
    const leaves = leavesOf(part)
    if (leaves.some(({ name }) => name.endsWith('CTE_SCAN') || name === 'DELIM_SCAN')) return false
    if (part.inputs.length === 0 || leaves.every((leaf) => !leaf.scan)) return true
    const isList = part.info('Join Type')[0] === 'MARK' && !leavesOf(part.inputs[1] ?? part).some((leaf) => leaf.scan)
    const isJoin =
      isList || (part.name in JOIN_METHODS && scan.plan.deletes.length > 0 && leaves.every((leaf) => leaf.scan))
    return (isJoin || ['PROJECTION', 'FILTER', 'UNION'].includes(part.name)) && part.inputs.every(isPart)
  }
  return (step.name !== 'PROJECTION' || isIdle(step)) && isPart(step) ? scan.node : undefined
}

/** A projection is worth a line only for the time that it took to compute something. */
const isIdle = ({ millis, info }: EngineStep): boolean =>
  millis === undefined || info('Projections').every((text) => PASSED_ON.test(text))

/** The engine does not count the rows of what only passes them on, and a writer's one row is its report. */
function rowsOf(step: EngineStep): number | undefined {
  if (step.name === 'UNION') return step.inputs.map(rowsOf).reduce(plus, undefined)
  const isCounted = !/^CTE$|COPY_TO_FILE|CREATE_TABLE_AS/.test(step.name)
  return isCounted ? step.rows : step.inputs.slice(-1).map(rowsOf)[0]
}

function estimateOf(step: EngineStep): number | undefined {
  if (step.name === 'UNION') return step.inputs.map(estimateOf).reduce(plus, undefined)
  if (step.name === 'UNGROUPED_AGGREGATE') return 1
  if (step.name === 'TOP_N')
    return Math.min(Number(step.info('Top')[0]), estimateOf(step.inputs[0] as EngineStep) ?? Infinity)
  const [input] = step.inputs
  // Where it has made no estimate, it says 0.
  return input && ['PROJECTION', 'ORDER_BY', 'WINDOW'].includes(step.name)
    ? estimateOf(input)
    : step.estimatedRows || undefined
}

function titleOf({ name, info }: EngineStep): string {
  const method = JOIN_METHODS[name]
  const type = info('Join Type').filter((one) => one !== 'INNER')
  if (method) return [method, ...type.map((one) => capitalized(one.replaceAll('_', ' '))), 'Join'].join(' ')
  return (
    OPERATORS[name]?.[0] ?? (name.includes('COPY_READER') ? 'Incoming Rows' : capitalized(name.replaceAll('_', ' ')))
  )
}
