// A plan's description and a profile, as plain JSON. Sizes are in bytes and times in milliseconds. A figure is absent
// if it is unknown, was not measured, or would tell the viewer of rows that it may not read.
import type { Counters } from '../../engine/trace/index.js'

/** How many of a table's there are, and how many of them a scan keeps. */
export type KeptShare = Readonly<{ kept: number; total: number }>

export type ScanDescription = Readonly<{
  /** As `schema.name`. */
  table: string
  snapshot?: string
  columns?: readonly string[]
  /** The conditions by which partitions, files and row groups are skipped. */
  pushed?: readonly string[]
  partitionedBy?: readonly string[]
  partitions?: KeptShare
  files?: KeptShare
  bytes?: KeptShare
  deleteFiles?: number
  /** Rows that were counted from metadata, so that their files are not kept. */
  countedRows?: number
  /** The first few of the files that are kept. */
  locations?: readonly string[]
}>

export type Operator = Readonly<{
  /** Such as `Scan orders`, `Hash Left Join` or `Sort`. */
  name: string
  /** In the user's names, by label: `filter`, `condition`, `group by`, `order by` and so on. */
  details: Readonly<Record<string, string>>
  scan?: ScanDescription
  estimatedRows?: number
  rows?: number
  /** Its own time, without that of its inputs, summed over threads. */
  millis?: number
  /** A hash join probes with the first, and builds its table from the second. */
  inputs: readonly Operator[]
}>

export type FragmentDescription = Readonly<{
  /** Counted from 1, in the order of running. */
  number: number
  engine: 'DuckDB' | 'PostgreSQL' | 'Trino'
  /** What it does for the statement, and where its rows go. */
  purpose: string
  /** How many workers share it. Their rows are interleaved. */
  pieces: number
  /** Whether `root` is the engine's own plan. Otherwise it shows the query as it is written. */
  isEnginePlan: boolean
  root?: Operator
  sql?: string
}>

/** `expression` is computed by PostgreSQL a vector at a time. For `query`, PostgreSQL finishes the statement. */
export type Fallback = Readonly<{ kind: 'expression' | 'query'; name: string }>

export type Warning = Readonly<{
  kind: 'missing statistics' | 'small files' | 'many deletes' | 'partitioning ignored'
  table: string
  message: string
  hint: string
}>

export type PlanDescription = Readonly<{
  /** Such as `UPDATE public.orders`. Empty for a query. */
  changes: readonly string[]
  /** Present if Trino is configured. `cause` names what kept more of the query from it. */
  engine?: Readonly<{ name: 'local' | 'trino'; reason: string; cause?: string }>
  fragments: readonly FragmentDescription[]
  /** The tables of which some files need not be read, because their metadata has the answer. */
  answeredFromMetadata: readonly string[]
  fallbacks: readonly Fallback[]
  warnings: readonly Warning[]
  estimatedMemory?: number
  /** Whether figures were left out because the viewer may not read all of some table. */
  isRestricted: boolean
}>

/** The steps' durations, and then times since the start. */
export type Timeline = Readonly<{
  analysis?: number
  planning?: number
  queueing?: number
  clientWait: number
  firstRow?: number
  total: number
}>

export type Profile = Readonly<{
  id: string
  sql: string
  user: string
  pool: string
  /** In ISO 8601. */
  startedAt: string
  state: 'running' | 'finished' | 'failed'
  error?: Readonly<{ code: string; message: string }>
  rows: number
  changedRows?: number
  timeline: Timeline
  counters: Counters &
    Readonly<{
      memoryGranted?: number
      /** The size of the files that were left to read after pruning. */
      scanBytes?: number
      /** The rows that were handed to PostgreSQL. */
      fallbackRows?: number
      /** Whether the whole result came from the query cache. */
      resultReused?: boolean
      /** The groups of files whose partial results came from the query cache, and those that were scanned. */
      groupsReused?: number
      groupsScanned?: number
    }>
  plan: PlanDescription
}>
