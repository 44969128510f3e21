// A profile, as the page draws it.
import { outcomeOf } from '../../monitor/activity/index.js'
import type {
  Operator as Described,
  PlanDescription,
  Profile,
  ScanDescription,
  Timeline,
} from '../../monitor/explain/index.js'
import type { OperatorJson, PhaseJson, QueryDetail } from './shapes.js'

export function detailOf(profile: Profile): QueryDetail {
  const { id, sql, user, pool, error, timeline, counters, plan } = profile
  const query = {
    id,
    sql,
    user,
    pool,
    outcome: profile.state === 'running' ? 'running' : outcomeOf(error),
    started_at: Date.parse(profile.startedAt),
    elapsed_ms: timeline.total,
    rows: profile.changedRows ?? profile.rows,
    error_code: error?.code,
    error_message: error?.message,
    peak_memory: counters.peakMemory,
    spill_bytes: counters.peakSpill,
    scan_bytes: counters.scanBytes,
    storage_bytes: counters.storageBytes || undefined,
    cache_bytes: counters.cacheBytes || undefined,
  }
  const plans = plan.fragments.flatMap(({ engine, purpose, root }) =>
    root ? [{ title: `Plan in ${engine}: ${purpose}`, root: drawn(root) }] : [],
  )
  return { query, phases: phasesOf(timeline), notes: notesOf(profile), warnings: warningsOf(plan), plans }
}

function phasesOf({ analysis, planning, queueing, clientWait, total }: Timeline): PhaseJson[] {
  const rest = total - (analysis ?? 0) - (planning ?? 0) - (queueing ?? 0) - clientWait
  const phases = {
    Analysis: analysis,
    Planning: planning,
    Queueing: queueing,
    Running: Math.max(rest, 0),
    'Waiting on client': clientWait,
  }
  return Object.entries(phases).flatMap(([name, millis]) => (millis === undefined ? [] : [{ name, millis }]))
}

function notesOf({ counters, plan }: Profile): string[] {
  return [
    ...(counters.resultReused ? ['The result came from the query cache.'] : []),
    ...plan.answeredFromMetadata.map((table) => `${table} was answered from its metadata.`),
    ...(plan.isRestricted ? ['Figures are left out, because this role may not read all of some table.'] : []),
  ]
}

function warningsOf({ warnings, fallbacks }: PlanDescription): string[] {
  return [
    ...warnings.map(({ message, hint }) => `${message} ${hint}`),
    ...fallbacks.map(({ name }) => `Falls back to PostgreSQL: ${name}`),
  ]
}

function drawn({ scan, details, inputs, ...figures }: Described): OperatorJson {
  return { ...figures, details: { ...details, ...(scan && scanDetails(scan)) }, inputs: inputs.map(drawn) }
}

function scanDetails({ files, partitions, pushed, snapshot }: ScanDescription): Record<string, string> {
  return {
    ...(files && { read: `${files.kept} of ${files.total} files` }),
    ...(partitions && { partitions: `${partitions.kept} of ${partitions.total}` }),
    ...(pushed?.length && { 'skips by': pushed.join(' AND ') }),
    ...(snapshot && { snapshot }),
  }
}
