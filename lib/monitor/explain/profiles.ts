import { LRUCache } from 'lru-cache'
import { countersOf } from '../../engine/trace/index.js'
import type { Activity, StatementRecord } from '../activity/index.js'
import { describePlan } from './describe.js'
import type { Profile, Timeline } from './description.js'
import { isSuperuser, type Viewer } from './viewer.js'

/** Each of two stores. The size is a rough count of bytes. */
const KEPT = { max: 500, maxSize: 16 * 2 ** 20, sizeCalculation: sizeOf }
const BYTES_PER_FILE = 300
/** A flood of short queries must not push out those that someone will want to look into. */
const SLOW_MILLIS = 1000

function sizeOf({ sql, trace }: StatementRecord): number {
  let size = sql.length + 1
  for (const { plan } of trace.scans) size += plan.files.length * BYTES_PER_FILE
  for (const { reports } of trace.fragments) size += reports.at(-1)?.tree?.length ?? 0
  return size
}

/** The latest statements of this gateway that read or wrote a table, and those under way. */
export class Profiles {
  readonly #quick = new LRUCache<string, StatementRecord>(KEPT)
  readonly #slow = new LRUCache<string, StatementRecord>(KEPT)

  constructor(private readonly activity: Activity) {
    activity.onEnd((record) => {
      const { plans, changes, elapsed } = record.trace
      if (plans.length + changes.length > 0) (elapsed < SLOW_MILLIS ? this.#quick : this.#slow).set(record.id, record)
    })
  }

  /** Undefined if the statement is no longer known, or is not the viewer's to see: only superusers see others'. */
  async find(
    id: string,
    viewer: Viewer,
    signal: AbortSignal = new AbortController().signal,
  ): Promise<Profile | undefined> {
    const record =
      this.#slow.get(id) ?? this.#quick.get(id) ?? this.activity.statements.find((one) => one.record.id === id)?.record
    const maySee = record && (record.principal.user === viewer.role || isSuperuser(viewer))
    return maySee ? profileOf(record, viewer, signal) : undefined
  }
}

export function timelineOf({
  trace,
  usage: { queuedAt, admittedAt },
  endedAt,
  clientWaitMillis,
}: StatementRecord): Timeline {
  const { analysed, planned, firstRow } = trace.moments
  const waited = queuedAt === undefined ? undefined : (admittedAt ?? endedAt ?? Date.now()) - queuedAt
  return {
    analysis: analysed,
    planning: planned === undefined ? undefined : Math.max(planned - (analysed ?? 0), 0),
    queueing: waited ?? (admittedAt === undefined ? undefined : 0),
    clientWait: clientWaitMillis,
    firstRow,
    total: trace.elapsed,
  }
}

export async function profileOf(record: StatementRecord, viewer: Viewer, signal: AbortSignal): Promise<Profile> {
  const { id, sql, principal, pool, startedAt, endedAt, error, rows, usage, trace } = record
  const timeline = timelineOf(record)
  const plan = await describePlan(trace, viewer, signal, usage.memoryEstimate)
  const { reused, memoryGranted, scanBytes } = usage
  const reuse =
    reused?.result === false
      ? { groupsReused: reused.groupsReused, groupsScanned: reused.groupsScanned }
      : { resultReused: reused?.result }
  const fallbackRows = trace.fallbackRows || undefined
  const counters = { ...countersOf(trace), memoryGranted, scanBytes, fallbackRows, ...reuse }
  return {
    id,
    sql,
    user: principal.user,
    pool,
    startedAt: new Date(startedAt).toISOString(),
    state: error ? 'failed' : endedAt === undefined ? 'running' : 'finished',
    error: error && { code: error.code, message: error.message },
    rows,
    changedRows: trace.changedRows,
    timeline,
    counters: plan.isRestricted ? {} : counters,
    plan,
  }
}
