import { setTimeout as sleep } from 'node:timers/promises'
import pLimit from 'p-limit'
import { SQLSTATE, type SqlError, toSqlError } from '../../common/errors/index.js'
import type { Workers } from '../../engine/workers/index.js'
import type { SystemTable } from '../../executor/route/index.js'
import { rolesOf } from '../../lake/privileges/index.js'
import {
  type Cell,
  type Predicate,
  type ScanPlan,
  type SuppliedColumn,
  SYSTEM_SCHEMA,
  suppliedTable,
  type Table,
  type TableDefinition,
} from '../../lake/table/index.js'
import type { Caller } from '../../postgres/embedded/index.js'
import type { LogStore } from './log-store.js'
import { type LogColumnType, READER, StoredLog } from './stored-log.js'

/** Times are in milliseconds since 1970. `reader` is the id of the one ordinary role that may see the entry. */
type LogEntry = Readonly<{ reader?: number; started_at?: number }>

type LogColumns<Entry> = Readonly<Record<Exclude<keyof Entry, 'reader'>, LogColumnType>>

export type LogOptions = Readonly<{
  store: LogStore
  workers: Workers
  flushMillis: number
  retentionDays: number
  /** Entries then stay in memory, for as long as there is room. */
  readOnly: boolean
  onFailure(error: SqlError): void
}>

const BATCH_ENTRIES = 20_000
/** Beyond either, the oldest entries that have not been written are lost. */
const MOST_WAITING = { entries: 100_000, characters: 64 * 2 ** 20 }
const FLUSHES_BETWEEN_UPKEEPS = 8
const CLOSING_MILLIS = 5000

type Waiting<Entry> = Readonly<{ entry: Entry; characters: number }>

/** A table of `sys` that only grows. Its entries wait in memory, and are written to an Iceberg table in batches. */
export class LogTable<Entry extends LogEntry> implements SystemTable {
  readonly definition: TableDefinition
  readonly #stored: StoredLog
  readonly #supplied: readonly SuppliedColumn<Entry>[]
  readonly #stop = new AbortController()
  #waiting: Waiting<Entry>[] = []
  #writing: Waiting<Entry>[] = []
  #characters = 0
  #timer: NodeJS.Timeout | undefined
  #flushing: Promise<void> | undefined
  /** A reader must find each entry either in the table or in memory, so readers and commits take turns. */
  readonly #inTurn = pLimit(1)
  #flushes = 0
  #hasFailed = false
  #isClosing = false

  constructor(
    private readonly name: string,
    columns: LogColumns<Entry>,
    private readonly options: LogOptions,
  ) {
    this.#stored = new StoredLog(name, columns, options.store, options.workers, this.#stop.signal)
    this.#supplied = Object.entries<LogColumnType>(columns).map(([column, kind]) => ({
      name: column,
      type: { kind },
      of(entry): Cell {
        const value = entry[column as keyof Entry] as string | number | undefined
        if (value === undefined) return value
        return kind === 'timestamptz' ? new Date(value) : kind === 'int8' ? BigInt(value) : value
      },
    }))
    this.definition = suppliedTable({
      schema: SYSTEM_SCHEMA,
      name,
      columns: this.#supplied,
      items: () => [],
    }).definition
  }

  /** `characters` is about how much text it holds. */
  add(entry: Entry, characters = 0): void {
    this.#waiting.push({ entry, characters })
    this.#characters += characters
    const fullness = Math.max(this.#waiting.length / MOST_WAITING.entries, this.#characters / MOST_WAITING.characters)
    if (fullness > 1) this.#keep(this.#waiting.slice(Math.ceil(this.#waiting.length / 4)))
    if (this.options.readOnly || this.#isClosing) return
    if (fullness >= BATCH_ENTRIES / MOST_WAITING.entries && !this.#hasFailed) void this.flush()
    else this.#schedule()
  }

  /** The table as one statement sees it. `more` gives entries that are not kept. */
  tableFor(caller: Caller, more?: () => Promise<Entry[]>): Table {
    const described = { schema: SYSTEM_SCHEMA, name: this.name, columns: this.#supplied }
    const pin = async (): Promise<Readonly<{ stored?: Table; recent: Table; own: Predicate[] }>> => {
      const role = rolesOf(await caller.catalog.list()).named(caller.context.role)
      const reader = role?.superuser ? undefined : (role?.id ?? -1)
      const [stored, waiting] = await this.#inTurn(
        async () => [await this.#stored.open(), [...this.#writing, ...this.#waiting]] as const,
      )
      const entries = waiting
        .map(({ entry }) => entry)
        .filter((entry) => reader === undefined || entry.reader === reader)
      const items = async (): Promise<Entry[]> => [...entries, ...((await more?.()) ?? [])]
      const own: Predicate[] =
        reader === undefined ? [] : [{ kind: 'compare', column: READER, operator: '=', value: BigInt(reader) }]
      return { stored, recent: suppliedTable({ ...described, items }), own }
    }
    let pinned: ReturnType<typeof pin> | undefined
    return {
      definition: this.definition,
      async planScan(request, signal): Promise<ScanPlan> {
        pinned ??= pin()
        const { stored, recent, own } = await pinned
        const supplied = await recent.planScan(request, signal)
        // Each file holds the entries of one reader, so pruning leaves none of any other's.
        const filter: Predicate = { kind: 'and', operands: [request.filter, ...own] }
        return stored ? joined(await stored.planScan({ ...request, filter }, signal), supplied) : supplied
      },
    }
  }

  /** Never fails: what could not be written waits for the next time. */
  flush(): Promise<void> {
    this.#flushing ??= this.#write()
      .catch((error) => this.options.onFailure(toSqlError(error)))
      .finally(() => {
        this.#flushing = undefined
        if (this.#waiting.length > 0 && !this.#isClosing) this.#schedule()
      })
    return this.#flushing
  }

  /** Writes what is left, unless storage takes too long. */
  async close(): Promise<void> {
    this.#isClosing = true
    this.#stored.isAwaited = true
    clearTimeout(this.#timer)
    if (this.options.readOnly) return
    const last = Promise.resolve(this.#flushing).then(() => this.flush())
    await Promise.race([last, sleep(CLOSING_MILLIS, undefined, { signal: this.#stop.signal }).catch(() => {})])
    this.#stop.abort()
  }

  #schedule(): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined
      void this.flush()
    }, this.options.flushMillis).unref()
  }

  async #write(): Promise<void> {
    if (this.#waiting.length === 0) return
    this.#writing = this.#waiting
    this.#keep([])
    this.#hasFailed = true
    try {
      const commit = await this.#stored.stage(this.#writing.map(({ entry }) => entry))
      await this.#inTurn(() => commit().then(() => (this.#writing = [])))
      this.#hasFailed = false
    } catch (error) {
      // What may have been committed is not written twice.
      if (toSqlError(error).code !== SQLSTATE.transaction_resolution_unknown)
        this.#keep([...this.#writing, ...this.#waiting])
      this.#writing = []
      throw error
    }
    if (!this.#isClosing && this.#flushes++ % FLUSHES_BETWEEN_UPKEEPS === 0)
      await this.#stored.keepUp(this.options.retentionDays)
  }

  #keep(waiting: Waiting<Entry>[]): void {
    this.#waiting = waiting
    this.#characters = waiting.reduce((sum, { characters }) => sum + characters, 0)
  }
}

/** The files' bounds say nothing of the rows in memory. */
function joined(stored: ScanPlan, supplied: ScanPlan): ScanPlan {
  return {
    ...stored,
    magnitudes: supplied.magnitudes,
    bytes: stored.bytes + supplied.bytes,
    rows: (stored.rows ?? 0) + (supplied.rows ?? 0),
    countedRows: stored.countedRows + supplied.countedRows,
    suppliedRows: supplied.suppliedRows,
  }
}
