import type {
  ColumnDescription,
  Format,
  Parameter,
  RowStream,
  SessionContext,
  SessionEvents,
  SessionView,
  SqlType,
  ViewRow,
} from '../../common/types/index.js'
import type { Catalog } from '../../lake/catalog/index.js'
import type { ColumnFigures, TableDefinition, TableName } from '../../lake/table/index.js'
import type { StatementForm, SystemSchemaVisibility, TableUse, WriteForm } from '../analyzer/index.js'
import type { DryRun } from './dry-run.js'

/**
 * The session that PostgreSQL acts for, during one statement. The signal's reason is the SqlError that the statement
 * must fail with.
 */
export type Caller = Readonly<{
  context: SessionContext
  events: SessionEvents
  signal: AbortSignal
  /** What the statement sees: the warehouse, or a transaction or an overlay with tables of its own. */
  catalog: Catalog
  /** The roles that the session has become, with their ids at the time. It has no rights once one has gone. */
  heldRoles?: readonly Readonly<{ name: string; id: number | undefined }>[]
  /** How much an evaluation may take, in bytes. The default is what a query that bypasses admission gets. */
  memoryLimit?: number
}>

/** What is known of every analysed statement. */
type AnalysisBase = Readonly<{
  /** The text to evaluate when PostgreSQL runs the whole query. */
  sql: string
  parameterTypes: readonly number[]
  columns: readonly ColumnDescription[]
  /** For each column of a query, the SQL name of its collation, unless that is the default. */
  collations: readonly (string | undefined)[]
  /** Empty for a query on the catalog alone. */
  tables: readonly TableUse[]
  /** Those that it reads. To signal a backend is to read pg_stat_activity. */
  sessionViews: readonly SessionView[]
  systemSchema: SystemSchemaVisibility
  /** Whether it reads pg_statistic, as pg_stats does. */
  readsStatistics: boolean
  /** Whether it calls pg_sleep or one of its variants. */
  sleeps: boolean
}>

export type Analysis = AnalysisBase & StatementForm
export type WriteAnalysis = AnalysisBase & WriteForm

/** Where PostgreSQL puts rows that it is given. */
export type InputTarget =
  /** A new table, `pg_temp.<name>`. */
  | Readonly<{ kind: 'temporary'; name: string; columns: readonly Readonly<{ name: string; type: SqlType }>[] }>
  /** These columns of a shadow table. The others are left null. */
  | Readonly<{ kind: 'shadow'; shadow: TableUse }>

/** Rows for PostgreSQL to read, as DataRows in binary format. They are loaded in order, before the query starts. */
export type EvaluationInput = InputTarget & Readonly<{ rows: RowStream }>

export type TableStatistics = TableName & Readonly<{ columns: readonly ColumnFigures[] }>

export type Evaluation = Readonly<{
  sql: string
  parameterTypes: readonly number[]
  parameters: readonly Parameter[]
  /** One for each column, or one for all. */
  formats: readonly Format[]
  inputs?: readonly EvaluationInput[]
  viewRows?: Readonly<Partial<Record<SessionView, readonly ViewRow[]>>>
  /** What pg_statistic is to hold. */
  statistics?: readonly TableStatistics[]
  /** The default is `hidden`. */
  systemSchema?: SystemSchemaVisibility
  /** Set if it is known to take long, which otherwise shows only as it runs. */
  isLong?: boolean
  /** In bytes. It is filled in from the caller's limit. */
  memory?: number
}>

/** A setting under PostgreSQL's spelling of its name, with the value as SHOW prints it. */
export type Setting = Readonly<{ name: string; value: string; description: string }>

export interface EmbeddedPostgres {
  /** Adds the tables of `sys` to every catalog. It is called once, before the first statement. */
  defineSystemTables(tables: readonly TableDefinition[]): void
  /**
   * Parses, analyses and lowers one query against the caller's catalog as it is now, and evaluates none of it. A zero among
   * `parameterTypes` is inferred. Returns the same object for as long as it stays in the plan cache.
   */
  analyse(sql: string, parameterTypes: readonly number[], caller: Caller): Promise<Analysis>
  /** Fails with 42501 unless the caller's role may run the query now. */
  checkPrivileges(analysis: Analysis, caller: Caller): Promise<void>
  /** Runs a query on a disposable instance, as the caller, and undoes whatever it changed there. */
  evaluate(evaluation: Evaluation, caller: Caller): RowStream
  /** Runs a definition on a disposable instance, as the caller, to learn what it would change or how it would fail. */
  dryRun(sql: string, caller: Caller): Promise<DryRun>
  /** Every PostgreSQL setting as a new session has it, by lower-case name. */
  readonly defaults: ReadonlyMap<string, Setting>
  /** What a setting would be after `SET name = value` in this session, or PostgreSQL's error. Changes nothing. */
  checkSetting(name: string, value: string, context: SessionContext, catalog?: Catalog): Promise<Setting>
  findRole(name: string, catalog?: Catalog): Promise<Readonly<{ superuser: boolean }> | undefined>
  /** PostgreSQL's own TZif file for a value of TimeZone. A POSIX-style zone has none. */
  readZoneFile(timeZone: string): Promise<Uint8Array | undefined>
  close(): Promise<void>
}
