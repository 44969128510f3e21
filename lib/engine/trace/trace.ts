import type { ScanPlan, Table } from '../../lake/table/index.js'
import { columnName } from '../../planner/deparse/index.js'
import type { Change, ConstantValues, Plan, PlanOf } from '../../planner/plan/index.js'
import type { Fragment, WrittenFragment } from '../dialect/index.js'
import type { ReportKind, WorkerReport } from './report.js'

export type Moment = 'analysed' | 'planned' | 'firstRow' | 'ended'

export type TracedScan = {
  readonly node: PlanOf<'scan'>
  readonly provenance: Table['provenance']
  /** Without the way to its files, which holds secrets. */
  plan: Pick<ScanPlan, 'fields' | 'filter' | 'files' | 'deletes' | 'bytes' | 'rows' | 'countedRows'>
}

export type TracedFragment = {
  readonly sql: string
  readonly purpose: string | undefined
  /** In the order of the fragment's. Undefined for one that reads no table. */
  readonly scans: readonly (TracedScan | undefined)[]
  readonly calls: WrittenFragment['calls']
  /** How many workers share its scan. */
  readonly pieces: number
  readonly reports: WorkerReport[]
}

/** What Trino runs, and what is left once each part has given way to its `scan`. */
export type TracedDivision = Readonly<{
  parts: readonly Readonly<{ plan: Plan; scan: Plan; sql: string }>[]
  rest: Plan
}>

/** Which engine a query went to and why. `cause` names what kept more of it from Trino. */
export type EngineChoice = Readonly<{ reason: string; cause?: string }> &
  (Readonly<{ name: 'local' }> | Readonly<{ name: 'trino'; divided: TracedDivision }>)

/** Why a statement is traced. `run` keeps counters alone, and `explain` stops short of running. */
export type TracePurpose = 'run' | 'profile' | 'explain' | 'explain-analyze'

const REPORT_KINDS: Readonly<Record<TracePurpose, ReportKind | undefined>> = {
  run: undefined,
  profile: 'profile',
  explain: 'plan',
  'explain-analyze': 'analysis',
}

/** What one statement did, noted as it goes. Every statement has one, so it only keeps what others have made. */
export class Trace {
  /** In milliseconds since the statement started. */
  readonly moments: Partial<Record<Moment, number>> = {}
  /** `rest` is what is left of a plan once metadata has answered what it can. */
  readonly plans: Readonly<{ plan: Plan; rest: Plan; constants: ConstantValues }>[] = []
  readonly changes: Change[] = []
  readonly scans: TracedScan[] = []
  readonly fragments: TracedFragment[] = []
  /** Absent where there was no choice. */
  engine: EngineChoice | undefined
  /** Why PostgreSQL had to finish the statement. */
  fallback: string | undefined
  fallbackRows = 0
  changedRows: number | undefined
  readonly #start = performance.now()

  constructor(public purpose: TracePurpose) {}

  /** What the workers report of each fragment. */
  get reportKind(): ReportKind | undefined {
    return REPORT_KINDS[this.purpose]
  }

  get elapsed(): number {
    return this.moments.ended ?? performance.now() - this.#start
  }

  get hasQueried(): boolean {
    return this.moments.analysed !== undefined && this.purpose !== 'explain'
  }

  mark(moment: Moment): void {
    this.moments[moment] = this.elapsed
  }

  addScans(scans: ReadonlyMap<PlanOf<'scan'>, Readonly<{ table: Table; plan: ScanPlan }>>): void {
    for (const [node, { table, plan }] of scans)
      this.scans.push({ node, provenance: table.provenance, plan: kept(plan) })
    this.mark('planned')
  }

  /** For when more files have been ruled out. */
  narrowScans(planOf: (node: PlanOf<'scan'>) => ScanPlan | undefined): void {
    for (const scan of this.scans) scan.plan = kept(planOf(scan.node) ?? scan.plan)
  }

  /** PostgreSQL computes the rows that an INSERT spells out for no cause, and that is no fallback. */
  fallBack(cause: string): void {
    this.fallback = cause || this.fallback
  }

  addFragment({ fragment, calls, purpose }: WrittenFragment, pieces = 1): TracedFragment {
    const scans = fragment.scans.map((scan) => this.#originOf(scan))
    const traced = { sql: fragment.sql, purpose, scans, calls, pieces, reports: [] }
    this.fragments.push(traced)
    return traced
  }

  /** A fragment may read only some of a scan's files, and add a column. Two scans may share one plan. */
  #originOf({ plan, names }: Fragment['scans'][number]): TracedScan | undefined {
    const related = this.scans.filter(
      ({ plan: { fields, filter } }) => fields === plan.fields || (filter !== undefined && filter === plan.filter),
    )
    const isNamed = ({ node, plan: { fields } }: TracedScan): boolean =>
      node.columns.every(({ column }, i) => columnName(column) === names[i] && fields[i] === plan.fields[i])
    return related.findLast(isNamed) ?? related.at(-1)
  }
}

function kept({ fields, filter, files, deletes, bytes, rows, countedRows }: TracedScan['plan']): TracedScan['plan'] {
  return { fields, filter, files, deletes, bytes, rows, countedRows }
}
