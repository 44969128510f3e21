import { SqlError } from '../errors/index.js'
import type { Portals } from './portals.js'
import type { Settings, SettingsState } from './settings/settings.js'

/** The settings that last for one transaction. Each starts as the setting of its name with `default_` before it. */
export const TRANSACTION_MODES: readonly string[] = [
  'transaction_isolation',
  'transaction_read_only',
  'transaction_deferrable',
]

/** What a rollback goes back to. */
type Mark = Readonly<{ settings: SettingsState; portals: number }>

/** Every statement runs in a transaction: the block that BEGIN opened, or one that ends with its Query or Sync. */
export class Transaction {
  /** As ReadyForQuery reports it. */
  status: 'idle' | 'block' | 'failed' = 'idle'
  startTime = 0
  /** Set while a Query message of several statements runs, which PostgreSQL treats much as a block. */
  severalStatements = false
  hasQueried = false
  readonly #settings: Settings
  readonly #portals: Portals
  /** Undefined between transactions. */
  #origin: Mark | undefined
  #savepoints: Readonly<{ name: string; mark: Mark }>[] = []
  #lastStart: Readonly<{ from: object; state: SettingsState }> | undefined

  constructor(settings: Settings, portals: Portals) {
    this.#settings = settings
    this.#portals = portals
  }

  get inBlock(): boolean {
    return this.status !== 'idle' || this.severalStatements
  }

  /** Does nothing while a transaction is in progress. */
  start(now: number): void {
    if (this.#origin) return
    this.#origin = this.#mark()
    this.startTime = now
    this.hasQueried = false
    // Reusing the last result keeps the identity of the settings, which caches below go by.
    const from = this.#settings.state.current
    if (this.#lastStart?.from !== from) {
      this.#settings.set(Object.fromEntries(TRANSACTION_MODES.map((mode) => [mode, from[`default_${mode}`]])), true)
      this.#lastStart = { from, state: this.#settings.state }
    }
    this.#settings.state = this.#lastStart.state
  }

  /** Commits the transaction in progress, unless it is a block. */
  commitImplicit(): void {
    if (this.#origin && this.status === 'idle') this.commit()
  }

  commit(): void {
    this.#settings.commit()
    this.#end()
  }

  rollback(): void {
    this.#restore(this.#origin)
    this.#end()
  }

  /** After an error. A block stays open, and refuses work until it is rolled back. */
  fail(): void {
    if (this.status === 'idle') {
      this.rollback()
      return
    }
    this.status = 'failed'
    const mark = this.#savepoints.at(-1)?.mark ?? this.#origin
    if (mark) this.#settings.state = mark.settings
  }

  assertUsable(): void {
    if (this.status !== 'failed') return
    const message = 'current transaction is aborted, commands ignored until end of transaction block'
    throw new SqlError('in_failed_sql_transaction', message)
  }

  savepoint(name: string): void {
    this.#savepoints.push({ name, mark: this.#mark() })
  }

  release(name: string): void {
    const index = this.#indexOf(name)
    // READ ONLY set after a savepoint ends with it.
    const readOnly = this.#savepoints[index]?.mark.settings.current.transaction_read_only
    this.#settings.set({ transaction_read_only: readOnly }, true)
    this.#savepoints.length = index
  }

  rollbackTo(name: string): void {
    this.#savepoints.length = this.#indexOf(name) + 1
    this.#restore(this.#savepoints.at(-1)?.mark)
    this.status = 'block'
  }

  /** Takes one of TRANSACTION_MODES, and a checked value. */
  setMode(mode: string, value: string): void {
    const unchanged = value === this.#settings.get(mode)
    const refusal = unchanged ? undefined : this.#refusalOf(mode, value)
    if (refusal) throw new SqlError('active_sql_transaction', refusal)
    if (!unchanged) this.#settings.set({ [mode]: value }, true)
  }

  #refusalOf(mode: string, value: string): string | undefined {
    const nested = this.#savepoints.length > 0
    if (mode === 'transaction_read_only') {
      if (value === 'on') return undefined
      if (nested) return 'cannot set transaction read-write mode inside a read-only transaction'
      return this.hasQueried ? 'transaction read-write mode must be set before any query' : undefined
    }
    const statement = `SET TRANSACTION ${mode === 'transaction_isolation' ? 'ISOLATION LEVEL' : '[NOT] DEFERRABLE'}`
    if (this.hasQueried) return `${statement} must be called before any query`
    return nested ? `${statement} must not be called in a subtransaction` : undefined
  }

  #indexOf(name: string): number {
    const index = this.#savepoints.findLastIndex((savepoint) => savepoint.name === name)
    if (index < 0) throw new SqlError('invalid_savepoint_specification', `savepoint "${name}" does not exist`)
    return index
  }

  #mark(): Mark {
    return { settings: this.#settings.state, portals: this.#portals.mark }
  }

  #restore(mark: Mark | undefined): void {
    if (!mark) return
    this.#settings.state = mark.settings
    this.#portals.closeSince(mark.portals)
  }

  #end(): void {
    this.#portals.closeUnheld()
    this.#origin = undefined
    this.#savepoints = []
    this.status = 'idle'
  }
}
