import type { Diagnostic } from '../errors/index.js'

/** What a statement may know of its session, fixed when it starts. Plain data, so it can cross threads. */
export type SessionContext = Readonly<{
  backendPid: number
  /** `session_user`, a role of the embedded PostgreSQL. */
  user: string
  /** `current_user`. */
  role: string
  /**
   * The settings that the session has changed and all of Lakewire's own options, by lower-case name, as SHOW prints
   * them. The session replaces the object on a change, so its identity can key a cache.
   */
  settings: Readonly<Record<string, string>>
  /** Milliseconds since 1970. */
  transactionStart: number
  statementStart: number
}>

/** The views of PostgreSQL whose rows only the sessions know. */
export type SessionView = 'pg_stat_activity' | 'pg_cursors' | 'pg_prepared_statements'

/** By column name. */
export type ViewRow = Readonly<Record<string, string | number | boolean | readonly number[] | undefined>>

/** What a running statement can tell its session. */
export interface SessionEvents {
  notice(notice: Diagnostic): void
  /** The statement called `set_config`. A null value resets. Throwing fails the statement. */
  setConfig(name: string, value: string | null, local: boolean): Promise<void>
  /** As far as this session may see them. */
  rowsOf(view: SessionView): Promise<readonly ViewRow[]>
  /** The statement called `pg_cancel_backend` or `pg_terminate_backend`, and was allowed to. */
  signalBackend(pid: number, action: 'cancel' | 'terminate'): void
}
