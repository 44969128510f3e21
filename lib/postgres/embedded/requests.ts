import type { Diagnostic } from '../../common/errors/index.js'
import type { RowBatch, SessionContext, SessionEvents } from '../../common/types/index.js'
import type { Permission, SystemSchemaVisibility } from '../analyzer/index.js'
import type { SnapshotChanges } from './catalog-snapshot.js'
import type { DryRun } from './dry-run.js'
import type { Analysis, Evaluation, InputTarget, Setting } from './embedded-postgres.js'

/** A thread that is given no saved data directory makes a new one. */
export type InstanceOptions = Readonly<{ module: object; geospatial: boolean; dataDirectory?: Blob }>

/** What a role must be allowed in order to run a query. */
export type Needs = Readonly<{ permissions: readonly Permission[]; functionOids: readonly number[] }>

export type AnalysisReply = Readonly<{ analysis: Analysis; needs: Needs; notices: readonly Diagnostic[] }>

export type Assignment = readonly [name: string, value: string | null, local: boolean]

type BackendSignal = Readonly<Parameters<SessionEvents['signalBackend']>>

export type EvaluationReply = Readonly<{
  /** The rows that were not sent ahead. */
  rows?: RowBatch
  notices: readonly Diagnostic[]
  /** The calls of `set_config`, in order. */
  assignments: readonly Assignment[]
  signals: readonly BackendSignal[]
}>

/** What an instance's thread can be asked. A request that fails leaves no transaction open. */
export type Requests = {
  /** Answered once PostgreSQL has started. */
  ping(): void
  dump(): Promise<Blob>
  change(changes: SnapshotChanges): void
  defaults(): Setting[]
  checkSetting(name: string, value: string, context: SessionContext): string
  isSuperuser(role: string): boolean | undefined
  readZoneFile(timeZone: string): Uint8Array | undefined
  analyse(sql: string, parameterTypes: readonly number[], context: SessionContext): AnalysisReply
  checkPrivileges(needs: Needs, role: string): void
  dryRun(sql: string, context: SessionContext): Omit<DryRun, 'basis'>
  /** Readies an input of the next evaluation, and begins that evaluation's transaction. */
  openInput(target: InputTarget, context: SessionContext, systemSchema?: SystemSchemaVisibility): void
  /** Adds rows to the input that was opened last. */
  load(batches: readonly RowBatch[]): void
  evaluate(evaluation: Omit<Evaluation, 'inputs'>, context: SessionContext): EvaluationReply
}

export type InstanceRequest = Readonly<{ name: keyof Requests; args: readonly unknown[] }>

/**
 * An instance is not reusable in the middle of a transaction, or once it has grown in ways that only a restart undoes.
 */
export type InstanceReply =
  | Readonly<{ kind: 'rows'; batch: RowBatch }>
  | Readonly<{ kind: 'done'; value: unknown; reusable: boolean }>
  | Readonly<{ kind: 'failed'; error: Diagnostic; reusable: boolean }>
