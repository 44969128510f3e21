import { countersOf, isGuarded } from '../../engine/trace/index.js'
import { type Activity, outcomeOf, type RefusedLogin, type StatementRecord } from '../activity/index.js'
import { timelineOf } from '../explain/index.js'
import { type LogOptions, LogTable } from './log-table.js'

const COLUMNS = {
  id: 'text',
  started_at: 'timestamptz',
  user: 'text',
  client: 'text',
  application: 'text',
  pid: 'int4',
  pool: 'text',
  sql: 'text',
  options: 'text',
  outcome: 'text',
  error_code: 'text',
  error_message: 'text',
  elapsed_ms: 'float8',
  analysis_ms: 'float8',
  planning_ms: 'float8',
  queued_ms: 'float8',
  first_row_ms: 'float8',
  client_wait_ms: 'float8',
  rows: 'int8',
  changed_rows: 'int8',
  fallback_rows: 'int8',
  scan_bytes: 'int8',
  storage_bytes: 'int8',
  cache_bytes: 'int8',
  memory: 'int8',
  peak_memory: 'int8',
  spill_bytes: 'int8',
  data_cache_files: 'int8',
  query_cache: 'text',
} as const

type QueryLogRow = {
  -readonly [Name in keyof typeof COLUMNS]?: (typeof COLUMNS)[Name] extends 'text' ? string : number
} & {
  reader?: number
}
type LoggedOptions = StatementRecord['options']

const LONGEST_TEXT = 16_384

/** A copy, since a slice would keep the whole text alive, and might end in half a character. */
const clipped = (text: string): string =>
  text.length > LONGEST_TEXT ? `${Buffer.from(text.slice(0, LONGEST_TEXT))}...` : text

/** Long fractions take long to write. */
const rounded = (millis: number | undefined): number | undefined => millis && Math.round(millis * 1000) / 1000

/** `sys.query_log`: every statement that has ended, and every login that was refused. */
export class QueryLog extends LogTable<QueryLogRow> {
  readonly #optionTexts = new WeakMap<LoggedOptions, string>()

  /** `defaults` has each query option's. */
  constructor(
    private readonly defaults: ReadonlyMap<string, Readonly<{ default: string }>>,
    options: LogOptions,
  ) {
    super('query_log', COLUMNS, options)
  }

  follow(activity: Activity): void {
    activity.onEnd((record) => this.#add(this.#entryOf(record)))
    activity.onRefusal((refusal) => this.#add(refusalEntry(refusal)))
  }

  #add(entry: QueryLogRow): void {
    this.add(entry, (entry.sql?.length ?? 0) + (entry.error_message?.length ?? 0))
  }

  #entryOf(record: StatementRecord): QueryLogRow {
    const { id, startedAt, principal, client, pid, pool, sql, options, error, rows, trace } = record
    const timeline = timelineOf(record)
    const entry: QueryLogRow = {
      reader: principal.id,
      id,
      started_at: startedAt,
      user: principal.user,
      client: client.address,
      application: options.application_name,
      pid,
      pool,
      sql: clipped(sql),
      options: this.#optionsText(options),
      outcome: outcomeOf(error),
      error_code: error?.code,
      error_message: error && clipped(error.message),
      elapsed_ms: rounded(timeline.total),
      analysis_ms: rounded(timeline.analysis),
      planning_ms: rounded(timeline.planning),
      queued_ms: timeline.queueing,
      first_row_ms: rounded(timeline.firstRow),
      client_wait_ms: timeline.clientWait,
      rows,
      changed_rows: trace.changedRows,
    }
    const hasCounters = trace.scans.length + trace.fragments.length > 0 && trace.purpose !== 'explain'
    return hasCounters && (principal.superuser || !isGuarded(trace))
      ? Object.assign(entry, countersEntry(record))
      : entry
  }

  /** Those that are not at their defaults. Other settings may be an application's secrets. */
  #optionsText(settings: LoggedOptions): string {
    const known = this.#optionTexts.get(settings)
    if (known) return known
    const changed = Object.entries(settings).filter(
      ([name, value]) => value !== (this.defaults.get(name)?.default ?? value),
    )
    const text = JSON.stringify(Object.fromEntries(changed))
    this.#optionTexts.set(settings, text)
    return text
  }
}

function countersEntry({ trace, usage: { scanBytes, memoryGranted, reused } }: StatementRecord): QueryLogRow {
  const { storageBytes, cacheBytes, peakMemory, peakSpill, copiedFiles } = countersOf(trace)
  return {
    fallback_rows: trace.fallbackRows,
    scan_bytes: scanBytes,
    storage_bytes: storageBytes,
    cache_bytes: cacheBytes,
    memory: memoryGranted,
    peak_memory: peakMemory,
    spill_bytes: peakSpill,
    data_cache_files: copiedFiles,
    query_cache: reused?.result ? 'result' : reused?.groupsReused ? 'partial' : undefined,
  }
}

/** It has no reader: the name is only what somebody claimed. */
function refusalEntry({ id, at, user, client, error }: RefusedLogin): QueryLogRow {
  const failure = { outcome: 'login refused', error_code: error.code, error_message: clipped(error.message) }
  return { id, started_at: at, user: user && clipped(user), client: client.address, ...failure }
}
