// What the gateway sends to the page. Names are those of the columns behind them, and a null is left out.
// Sizes are in bytes, and points in time in milliseconds since 1970.

export type SignedIn = Readonly<{ user: string; token: string }>

export type RefusalJson = Readonly<{ code: string; message: string; hint?: string }>

export type SectionJson<Row> = Readonly<{ rows: readonly Row[] }> | Readonly<{ refusal: RefusalJson }>

export type LiveQuery = Readonly<{
  id: string
  user: string
  client?: string
  pool: string
  state: 'queued' | 'running'
  waiting_on_client: boolean
  sql: string
  elapsed_ms: number
  progress?: number
  rows?: number
  scan_bytes?: number
  memory?: number
}>

/** `started` counts the queries that were admitted since the sample before. */
export type PoolSample = Readonly<{ at: number; running: number; queued: number; memory: number; started: number }>

export type PoolState = Readonly<{
  name: string
  running: number
  queued: number
  memory: number
  max_running?: number
  max_queued?: number
  max_memory?: number
  total_admitted: number
  total_refused: number
  total_timed_out: number
  history: readonly PoolSample[]
}>

/** A statement, or a login that was refused. */
export type LoggedQuery = Readonly<{
  id: string
  user?: string
  pool?: string
  sql?: string
  outcome: string
  started_at: number
  elapsed_ms?: number
  rows?: number
  scan_bytes?: number
}>

/** `millis` is the operator's own time, without that of its inputs. */
export type OperatorJson = Readonly<{
  name: string
  details: Readonly<Record<string, string>>
  millis?: number
  rows?: number
  estimatedRows?: number
  inputs: readonly OperatorJson[]
}>

export type PhaseJson = Readonly<{ name: string; millis: number }>

export type QueryDetail = Readonly<{
  query: LoggedQuery &
    Readonly<{
      error_code?: string
      error_message?: string
      peak_memory?: number
      spill_bytes?: number
      storage_bytes?: number
      cache_bytes?: number
    }>
  phases: readonly PhaseJson[]
  notes: readonly string[]
  warnings: readonly string[]
  /** One for each part of the query that an engine ran. */
  plans: readonly Readonly<{ title: string; root: OperatorJson }>[]
}>

export type TableNameJson = Readonly<{ schema: string; name: string }>

export type TableEntryJson = TableNameJson & Readonly<{ is_view: boolean }>

export type SnapshotJson = Readonly<{
  id: string
  committed_at: number
  operation?: string
  summary?: Readonly<Record<string, string>>
}>

/** The files whose size is under the bound with the index `band`, and not under the one before. */
export type FileBand = Readonly<{ band: number; holds_deletes: boolean; files: number; rows: number }>

export type Descent = Readonly<{
  source_table?: string
  source_column?: string
  target_table: string
  target_column?: string
}>

export type TableDetail = Readonly<{
  table: Readonly<{
    is_view: boolean
    owner: string
    comment?: string
    bytes?: number
    columns: readonly Readonly<{ name: string; type: string }>[]
  }>
  lineage: SectionJson<Descent>
  snapshots?: SectionJson<SnapshotJson>
  files?: Readonly<{ bounds: readonly number[]; bands: SectionJson<FileBand> }>
}>
