import { SqlError } from '../../common/errors/index.js'
import { BufferedTransaction } from '../../executor/modify/index.js'
import type { CatalogSavepoint, WritableCatalog } from '../../lake/catalog/index.js'
import type { TableName } from '../../lake/table/index.js'
import { TEMPORARY_SCHEMA } from '../../postgres/embedded/index.js'
import type { Settings, SettingsState, SettingValues } from '../settings/index.js'
import type { Portals } from './portals.js'
import { SessionCatalog } from './session-catalog.js'

/** The settings that last for one transaction. Each starts as the setting of its name with `default_` before it. */
export const TRANSACTION_MODES: readonly string[] = [
  'transaction_isolation',
  'transaction_read_only',
  'transaction_deferrable',
]

const PINNING_LEVELS = ['repeatable read', 'serializable']

type SettledCallback = (isCommitted: boolean) => void

/** What a rollback goes back to. */
type RollbackPoint = Readonly<{ settings: SettingsState; portals: number; settledCallbacks: number }>

/** Every statement runs in a transaction: the block that BEGIN opened, or one that ends with its Query or Sync. */
export class Transaction {
  /** As ReadyForQuery reports it. */
  status: 'idle' | 'block' | 'failed' = 'idle'
  startTime = 0
  hasQueried = false
  /** For the snapshots that it commits: the user, and the last statement that wrote. */
  #summary: Readonly<Record<string, string>> = {}
  /** Set by the session. Names its user and its running statement. */
  signature: () => Readonly<Record<string, string>> = () => ({})
  /** Set by the session. Gives what is to be told whether the running statement's writes were committed. */
  onSettled: () => SettledCallback | undefined = () => undefined
  #settledCallbacks: SettledCallback[] = []
  /** What its statements see and change. */
  readonly catalog: BufferedTransaction<SessionCatalog>
  /** Lacks the rows that `catalog` has buffered, so it is used only for what does not touch a table. */
  readonly #sessionCatalog: SessionCatalog
  readonly #readOnlyGateway: boolean
  readonly #settings: Settings
  readonly #portals: Portals
  /** Undefined between transactions. */
  #origin: RollbackPoint | undefined
  /** The settings once the transaction had its first modes. An error goes back to them, so AND CHAIN keeps those. */
  #opening: SettingsState | undefined
  #isImplicitBlock = false
  #savepoints: Readonly<{ name: string; mark: RollbackPoint; changes: CatalogSavepoint }>[] = []
  #lastStart: Readonly<{ from: object; state: SettingsState }> | undefined

  constructor(settings: Settings, portals: Portals, warehouse: WritableCatalog, readOnlyGateway: boolean) {
    this.#sessionCatalog = new SessionCatalog(warehouse)
    this.catalog = new BufferedTransaction(this.#sessionCatalog)
    this.#readOnlyGateway = readOnlyGateway
    this.#settings = settings
    this.#portals = portals
  }

  get inBlock(): boolean {
    return this.status !== 'idle' || this.#isImplicitBlock
  }

  get isInProgress(): boolean {
    return this.#origin !== undefined
  }

  /** For a Query message of several statements, and for what follows an Execute before Sync. It is much like a block. */
  becomeImplicitBlock(): void {
    this.#isImplicitBlock = this.isInProgress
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
    this.#opening = this.#settings.state
    this.#isolate()
  }

  /** Takes on the modes of the transaction before, for AND CHAIN. */
  chain(before: SettingValues): void {
    this.status = 'block'
    this.#settings.set(Object.fromEntries(TRANSACTION_MODES.map((mode) => [mode, before[mode]])), true)
    this.#opening = this.#settings.state
    this.#isolate()
  }

  /** The catalog, for a command such as INSERT to change. A read-only transaction may write to a temporary table. */
  writer(command: string, table?: TableName): BufferedTransaction {
    const isReadOnly = this.#settings.get('transaction_read_only') === 'on' && table?.schema !== TEMPORARY_SCHEMA
    if (isReadOnly || this.#readOnlyGateway) {
      throw new SqlError('read_only_sql_transaction', `cannot execute ${command} in a read-only transaction`, {
        detail: this.#readOnlyGateway ? 'The gateway was started read-only.' : undefined,
      })
    }
    this.hasQueried = true
    this.#summary = this.signature()
    const onSettled = this.onSettled()
    if (onSettled) this.#settledCallbacks.push(onSettled)
    return this.catalog
  }

  /** Is called once, when what has been done so far is committed or rolled back. */
  whenSettled(onSettled: SettledCallback): void {
    this.#settledCallbacks.push(onSettled)
  }

  /** As part of the transaction. */
  async dropTemporary(): Promise<void> {
    await (await this.catalog.flushed()).dropTemporary()
  }

  /** Commits the transaction in progress, unless it is a block. */
  async commitImplicit(): Promise<void> {
    if (this.#origin && this.status === 'idle') await this.commit()
  }

  /** Ends the transaction whether it fails or not. */
  async commit(): Promise<void> {
    try {
      await this.catalog.commit(this.#summary)
    } catch (error) {
      await this.rollback()
      throw error
    }
    for (const onSettled of this.#settledCallbacks.splice(0)) onSettled(true)
    this.#settings.commit()
    this.#end()
    if (this.#portals.isEmpty) await this.#sessionCatalog.releaseTables()
  }

  async rollback(): Promise<void> {
    this.#restore(this.#origin)
    this.#end()
    await this.catalog.rollback()
    if (this.#portals.isEmpty) await this.#sessionCatalog.releaseTables()
  }

  /** After an error. A block stays open, and refuses work until it is rolled back. */
  async fail(): Promise<void> {
    if (this.status === 'idle') return this.rollback()
    this.status = 'failed'
    this.#settings.state = this.#savepoints.at(-1)?.mark.settings ?? this.#opening ?? this.#settings.state
  }

  assertUsable(): void {
    if (this.status !== 'failed') return
    const message = 'current transaction is aborted, commands ignored until end of transaction block'
    throw new SqlError('in_failed_sql_transaction', message)
  }

  async savepoint(name: string): Promise<void> {
    const changes = await this.catalog.savepoint()
    this.#savepoints.push({ name, mark: this.#mark(), changes })
  }

  release(name: string): void {
    const index = this.#indexOf(name)
    // READ ONLY set after a savepoint ends with it.
    const readOnly = this.#savepoints[index]?.mark.settings.current.transaction_read_only
    this.#settings.set({ transaction_read_only: readOnly }, true)
    this.#savepoints.length = index
  }

  async rollbackTo(name: string): Promise<void> {
    this.#savepoints.length = this.#indexOf(name) + 1
    const savepoint = this.#savepoints.at(-1)
    this.#restore(savepoint?.mark)
    if (savepoint) await this.catalog.rollbackTo(savepoint.changes)
    this.status = 'block'
  }

  /** Takes one of TRANSACTION_MODES, and a checked value. */
  setMode(mode: string, value: string): void {
    const unchanged = value === this.#settings.get(mode)
    const refusal = unchanged ? undefined : this.#refusalOf(mode, value)
    if (refusal) throw new SqlError('active_sql_transaction', refusal)
    if (unchanged) return
    this.#settings.set({ [mode]: value }, true)
    if (mode === 'transaction_isolation') this.#isolate()
  }

  #isolate(): void {
    this.#sessionCatalog.begin(PINNING_LEVELS.includes(this.#settings.state.current.transaction_isolation ?? ''))
  }

  #refusalOf(mode: string, value: string): string | undefined {
    const nested = this.#savepoints.length > 0
    if (mode === 'transaction_read_only') {
      if (value === 'on') return undefined
      if (nested) return 'cannot set transaction read-write mode inside a read-only transaction'
      return this.hasQueried ? 'transaction read-write mode must be set before any query' : undefined
    }
    const statement = `SET TRANSACTION ${mode === 'transaction_isolation' ? 'ISOLATION LEVEL' : '[NOT] DEFERRABLE'}`
    if (this.hasQueried || this.catalog.hasChanges) return `${statement} must be called before any query`
    return nested ? `${statement} must not be called in a subtransaction` : undefined
  }

  #indexOf(name: string): number {
    const index = this.#savepoints.findLastIndex((savepoint) => savepoint.name === name)
    if (index < 0) throw new SqlError('invalid_savepoint_specification', `savepoint "${name}" does not exist`)
    return index
  }

  #mark(): RollbackPoint {
    return {
      settings: this.#settings.state,
      portals: this.#portals.mark,
      settledCallbacks: this.#settledCallbacks.length,
    }
  }

  #restore(mark: RollbackPoint | undefined): void {
    for (const onSettled of this.#settledCallbacks.splice(mark?.settledCallbacks ?? 0)) onSettled(false)
    if (!mark) return
    this.#settings.state = mark.settings
    this.#portals.closeSince(mark.portals)
  }

  #end(): void {
    this.#portals.closeUnheld()
    this.#origin = undefined
    this.#savepoints = []
    this.#isImplicitBlock = false
    this.status = 'idle'
  }
}
