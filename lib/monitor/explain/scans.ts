import type { Trace, TracedScan } from '../../engine/trace/index.js'
import { type InventoryFile, keepsAll, type LayoutTerm } from '../../lake/table/index.js'
import {
  type ConstantValues,
  conjunctsOf,
  type Expr,
  filtered,
  type Scan,
  scanRequests,
  visitPlan,
} from '../../planner/plan/index.js'
import { dottedName, isLocator, visibleName } from './columns.js'
import type { KeptShare, ScanDescription } from './description.js'
import { quoted, type Wording } from './wording.js'

/** All that is known of one scan. */
export type ScanDetails = Readonly<{
  traced: TracedScan
  /** The conjuncts of the filter that lies on it, and those of them that prune. */
  conditions: readonly Expr[]
  pushed: readonly Expr[]
  partitionedBy: readonly LayoutTerm[]
  /** Absent for a table that has no files, or whose list of them can no longer be read. */
  files?: Readonly<{ all: readonly InventoryFile[]; kept: readonly InventoryFile[] }>
}>

const LISTED_FILES = 10

export async function detailsOf(traced: TracedScan, trace: Trace, signal: AbortSignal): Promise<ScanDetails> {
  const { node, plan, provenance } = traced
  const [conditions, pushed]: [Expr[], Expr[]] = [[], []]
  for (const { plan: whole, constants } of trace.plans) {
    visitPlan(whole, {
      plan(part) {
        if (part.kind !== 'filter' || part.input !== node || conditions.length > 0) return
        conditions.push(...conjunctsOf(part.condition))
        pushed.push(...conditions.filter((condition) => prunesBy(condition, node, constants)))
      },
    })
  }
  const all = await provenance?.inventory(signal).catch(() => void signal.throwIfAborted())
  const locations = new Set(plan.files.map(({ source }) => source.location))
  const files = all && { all, kept: all.filter(({ location }) => locations.has(location)) }
  return { traced, conditions, pushed, partitionedBy: provenance?.partitionedBy() ?? [], files }
}

function prunesBy(condition: Expr, scan: Scan, constants: ConstantValues): boolean {
  const request = scanRequests(filtered(scan, [condition]), constants).get(scan)
  return request !== undefined && !keepsAll(request.filter)
}

export const partitionsIn = (files: readonly InventoryFile[]): number =>
  new Set(files.map(({ partition }) => partition)).size

export const bytesIn = (files: readonly InventoryFile[]): number => files.reduce((sum, { bytes }) => sum + bytes, 0)

function termText({ column, transform }: LayoutTerm): string {
  const [, name, width] = /^(\w+)(?:\[(\d+)\])?$/.exec(transform) ?? []
  return transform === 'identity' ? quoted(column) : `${name}(${width ? `${width}, ` : ''}${quoted(column)})`
}

export function describeScan({ traced, pushed, partitionedBy, files }: ScanDetails, wording: Wording): ScanDescription {
  const { node, plan, provenance } = traced
  const share = (measure: (some: readonly InventoryFile[]) => number): KeptShare | undefined =>
    files && { kept: measure(files.kept), total: measure(files.all) }
  return {
    table: dottedName(visibleName(node.table)),
    snapshot: provenance?.snapshot,
    columns: node.columns.flatMap(({ source }) => (isLocator(source) ? [] : source.name)),
    pushed: pushed.map((condition) => wording.list([condition])),
    partitionedBy: partitionedBy.map(termText),
    partitions: partitionedBy.length > 0 ? share(partitionsIn) : undefined,
    files: share((some) => some.length),
    bytes: share(bytesIn),
    deleteFiles: plan.deletes.length || undefined,
    countedRows: plan.countedRows || undefined,
    locations: files?.kept.slice(0, LISTED_FILES).map(({ location }) => location),
  }
}
