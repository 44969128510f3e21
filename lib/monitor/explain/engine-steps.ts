// DuckDB's tree of operators. It has no names for our scans, so its leaves are told apart by what they mention.
import type { TracedScan, WorkerReport } from '../../engine/trace/index.js'

/** A plan gives an operator a `name`, and a profile a `type` and its figures. */
type EngineNode = Readonly<{
  name?: string
  type?: string
  timing?: number
  intermediate_rows?: number
  extra_info?: Readonly<Record<string, string | readonly string[]>>
  children?: readonly EngineNode[]
}>

type EngineProfile = Readonly<{ operator?: readonly EngineNode[] }>

export type EngineStep = {
  readonly name: string
  readonly info: (key: string) => readonly string[]
  readonly estimatedRows?: number
  readonly rows?: number
  readonly millis?: number
  readonly inputs: readonly EngineStep[]
  /** Of a leaf that reads one of the fragment's scans. */
  scan?: TracedScan
}

type ScanCandidate = Readonly<{ scan: TracedScan; sql: string }>
/** The ids of the columns that the steps above a leaf speak of, nearest first. */
type Mentions = readonly (readonly number[])[]
type LeafStep = Readonly<{ step: EngineStep; mentions: Mentions }>

/** A profile has these around the query's own operators. */
const WRAPPERS = ['RESULT_COLLECTOR', 'EXECUTE']
const READS_ROWS = /^(READ_PARQUET|SEQ_SCAN|RANGE|REMOTE_SCAN)/
export const COMPARISON = / (?:=|!=|<>|<=|>=|<|>|IS NOT DISTINCT FROM) /

export const idsIn = (text: string): number[] => [...text.matchAll(/\bc(\d+)\b/g)].map(([, id]) => Number(id))

export function stepsOf(
  { tree, scans: reports }: WorkerReport,
  scans: readonly (TracedScan | undefined)[],
): EngineStep | undefined {
  const parsed: EngineProfile | EngineNode[] = JSON.parse(tree ?? '[]')
  const [top] = Array.isArray(parsed) ? parsed : (parsed.operator ?? [])
  if (!top) return undefined
  const root = stepOf(top)
  const candidates = scans.flatMap((scan, i) => (scan ? [{ scan, sql: reports[i]?.sql ?? '' }] : []))
  identify(leavesOf(root, []), candidates)
  return root
}

function stepOf(node: EngineNode): EngineStep {
  const { timing, extra_info = {}, children = [] } = node
  const name = operatorName(node)
  if (WRAPPERS.includes(name) && children[0]) return stepOf(children[0])
  const estimate = extra_info['Estimated Cardinality']
  return {
    name,
    info: (key) => [extra_info[key] ?? []].flat().filter(Boolean),
    estimatedRows: estimate === undefined ? undefined : Number(estimate),
    rows: node.intermediate_rows,
    millis: timing === undefined ? undefined : timing * 1000,
    inputs: children.map(stepOf),
  }
}

/** The name that a plan would give it. A profile gives every scan one type, and spells out `REC`. */
function operatorName({ name, type = '', extra_info }: EngineNode): string {
  return (
    name?.trim() ??
    (type === 'TABLE_SCAN' ? String(extra_info?.Function ?? 'SEQ_SCAN') : type.replace(/^RECURSIVE_/, 'REC_'))
  )
}

function leavesOf(step: EngineStep, mentions: Mentions): LeafStep[] {
  if (step.inputs.length === 0) return READS_ROWS.test(step.name) ? [{ step, mentions }] : []
  return step.inputs.flatMap((input, side) => {
    const sides = step.info('Conditions').map((condition) => condition.split(COMPARISON)[side] ?? '')
    const ids = [...sides, ...step.info('Projections'), ...step.info('Expression')].flatMap(idsIn)
    return leavesOf(input, ids.length > 0 ? [ids, ...mentions] : mentions)
  })
}

/** A leaf with nothing to know it by gets only a scan that no other leaf reads. */
function identify(leaves: readonly LeafStep[], candidates: readonly ScanCandidate[]): void {
  const taken = new Set<TracedScan>()
  const clued = leaves.map((leaf) => ({ leaf, clue: clueOf(leaf.step) }))
  for (const { leaf, clue } of [...clued.filter((one) => one.clue), ...clued.filter((one) => !one.clue)]) {
    const score = (scan: TracedScan): number => resemblance(leaf, scan) + (taken.has(scan) ? 0 : 0.01)
    const fits = candidates.filter(
      ({ scan, sql }) => sql.includes(clue ?? leaf.step.name.toLowerCase()) && (clue || !taken.has(scan)),
    )
    const [best] = fits.map(({ scan }) => scan).sort((a, b) => score(b) - score(a))
    leaf.step.scan = best
    if (best) taken.add(best)
  }
}

const columnsIn = ({ info }: EngineStep): string => [...info('Projections'), ...info('Filters')].join(' ')

/** Some text that the query of the leaf's scan must hold. Two scans of one table may both hold it. */
function clueOf(step: EngineStep): string | undefined {
  if (step.name === 'RANGE') return 'true FROM range('
  const table = step.info('Table')[0]?.replaceAll('"', '')
  if (table) return /staged_\w+/.exec(table)?.[0] ?? table.split('.')[0]
  return /\bf[\da-f]{8}_/.exec(columnsIn(step))?.[0]
}

function resemblance({ step, mentions }: LeafStep, { node, plan }: TracedScan): number {
  const own = new Set(node.columns.map(({ column }) => column.id))
  const distance = mentions.findIndex((ids) => ids.some((id) => own.has(id)))
  const read = new Set([...columnsIn(step).matchAll(/\b(?:c|f[\da-f]{8}_)(\d+)\b/g)].map(([, at]) => Number(at)))
  const positions = node.columns.map(({ source }) => node.table.columns.findIndex(({ name }) => name === source.name))
  const shared = positions.filter((at) => read.has(at)).length / new Set([...read, ...positions, -1]).size
  return (distance < 0 ? 0 : 2 / (distance + 1)) + shared + (step.estimatedRows === plan.rows ? 0.2 : 0)
}
