import os from 'node:os'
import type { DuckDBConnection } from '@duckdb/node-api'
import duckdb, {
  type Connection,
  type Database,
  type DataChunk,
  type PreparedStatement,
  type Result,
} from '@duckdb/node-bindings'
import { MEMORY_PER_THREAD } from '../../../common/limits/index.js'
import { type RowBatch, TYPES } from '../../../common/types/index.js'
import { isRemote } from '../../../lake/storage/index.js'
import type { ScanPlan } from '../../../lake/table/index.js'
import { CopyReaderFunction } from '../../copy-reader/index.js'
import { Attachments } from '../../data-cache/index.js'
import { literalSql } from '../../dialect/index.js'
import { nodeApi } from '../../encoding/index.js'
import { INSTANCE_OPTIONS, shareScanFunction } from '../../scan/index.js'
import { onLibuvThread } from '../libuv-threads.js'
import type { Job, WorkerCall } from '../messages.js'
import { registerExactFunctions } from './exact-functions.js'
import { registerHashFunctions } from './hash-functions.js'
import { PostgresBridge } from './postgres-bridge.js'
import { Profiler, TRACKED_METRICS } from './profiler.js'
import { RowTexts } from './row-texts.js'

type CallMain = (call: WorkerCall, rows: RowBatch) => readonly RowBatch[]

const CORES = os.availableParallelism()

const IDLE_MILLIS = 1000

// DuckDB 2.0.0 cannot see the ORDER BY of a prepared statement, so only this setting keeps a stream in order.
const CONFIGURATION = { ...INSTANCE_OPTIONS, preserve_insertion_order: 'true' }

// Sizing the buffer by columns keeps it to some 16,000 rows behind a slow client, or fewer if their strings are long.
const BUFFER_KIB_PER_COLUMN = 256

/** DuckDB's cache of footers also misses a quick rewrite, which Iceberg's files on local disk never have. */
const neverChanges = ({ matchBy, files }: ScanPlan): boolean =>
  matchBy === 'id' && files.every(({ source }) => source.version === undefined && !isRemote(source.location))

type QueryConnection = Readonly<{ handle: Connection; connection: DuckDBConnection; query: PreparedStatement }>

/** For `row_number() = 1` over text, this one can pick a null that sorts last, when it combines two threads' results. */
const UNSOUND_OPTIMIZERS = 'top_n_window_elimination'
const JOIN_OPTIMIZERS = 'join_order,build_side_probe_side'

/** The one setting of a job that belongs to a connection, and not to the instance. */
const BUFFER_SETTING = 'streaming_buffer_size'

async function openConnection(database: Database): Promise<QueryConnection> {
  const handle = await duckdb.connect(database)
  // The calendar would follow the locale, and the zone the machine.
  await duckdb.query(
    handle,
    `SET Calendar = 'gregorian'; SET TimeZone = 'UTC';
    SET enable_progress_bar = true; SET enable_progress_bar_print = false`,
  )
  // Only a prepared statement can stream, and one that reads files is planned again when it runs. Passing the SQL
  // as a parameter saves the first planning.
  const query = await duckdb.prepare(handle, 'SELECT * FROM query($1)')
  return { handle, connection: new nodeApi.DuckDBConnection(handle), query }
}

function closeConnection({ connection, query }: QueryConnection): void {
  duckdb.destroy_prepare_sync(query)
  connection.disconnectSync()
}

export const hasRows = (chunk: DataChunk | null): chunk is DataChunk =>
  chunk !== null && duckdb.data_chunk_get_size(chunk) > 0

/**
 * A DuckDB instance, and the one connection that runs its fragments.
 *
 * DuckDB's threads wait for this thread whenever they call a function written in JavaScript. So while a query is
 * open, nothing that waits for them may be called synchronously: planning, running and ending a query all do.
 */
export class Engine {
  readonly copyReaders: CopyReaderFunction
  readonly #database: Database
  /** The connection that has registered the functions. */
  readonly #functionsConnection: Connection
  readonly #bridge: PostgresBridge
  readonly #rowTexts: RowTexts
  readonly #settings = new Map<string, string | undefined>()
  /** That of the running job, unless it bypasses the queue. */
  #queuedJob: AbortSignal | undefined
  #hasTurn = false
  #isProfiling = false
  #current: QueryConnection
  #renewal: Promise<void> | undefined
  #idleTimer: NodeJS.Timeout | undefined

  static async open(scratch: string, callMain: CallMain, freeLibuvThreads: Int32Array): Promise<Engine> {
    const config = duckdb.create_config()
    for (const [name, value] of Object.entries({ ...CONFIGURATION, temp_directory: scratch })) {
      duckdb.set_config(config, name, value)
    }
    const database = await duckdb.open(':memory:', config)
    const handle = await duckdb.connect(database)
    registerExactFunctions(handle)
    registerHashFunctions(handle)
    const current = await openConnection(database)
    const attachments = new Attachments(new nodeApi.DuckDBConnection(await duckdb.connect(database)))
    return new Engine(database, handle, current, callMain, freeLibuvThreads, attachments, new Profiler(scratch))
  }

  private constructor(
    database: Database,
    handle: Connection,
    current: QueryConnection,
    callMain: CallMain,
    private readonly freeLibuvThreads: Int32Array,
    readonly attachments: Attachments,
    readonly profiler: Profiler,
  ) {
    this.#database = database
    this.#functionsConnection = handle
    this.#current = current
    this.#bridge = new PostgresBridge(handle, callMain)
    this.#rowTexts = new RowTexts(handle)
    this.copyReaders = new CopyReaderFunction(handle, {
      read: () => callMain('read', { bytes: new Uint8Array(), rows: 0 })[0]?.bytes,
      convert: (rows) => callMain('convert', rows),
    })
  }

  get connection(): DuckDBConnection {
    return this.#current.connection
  }

  /** DuckDB's peaks of memory and spill are those of a connection's whole life. For between jobs. */
  renewConnection(): void {
    const renew = async (): Promise<void> => {
      const [old, wasProfiling] = [this.#current, this.#isProfiling]
      this.#current = await openConnection(this.#database)
      shareScanFunction(old.connection, this.connection)
      closeConnection(old)
      this.profiler.forgetPeaks()
      this.#isProfiling = false
      const buffer = this.#settings.get(BUFFER_SETTING)
      this.#settings.delete(BUFFER_SETTING)
      await this.#set(BUFFER_SETTING, buffer)
      await this.#profile(wasProfiling)
    }
    // Whatever is left undone, the next job sets.
    this.#renewal = Promise.resolve(this.#renewal)
      .then(renew)
      .catch(() => {})
  }

  /** Unless another job comes first. */
  renewConnectionWhenIdle(): void {
    this.#idleTimer = setTimeout(() => this.renewConnection(), IDLE_MILLIS)
  }

  /** Sets up what the fragment's SQL relies on, and the limits that it runs within. */
  async prepareFor(
    {
      fragment,
      grant,
      reportKind,
      fileWriter,
      output,
    }: Pick<Job, 'fragment' | 'grant' | 'reportKind' | 'fileWriter' | 'output'>,
    signal: AbortSignal,
  ): Promise<void> {
    const { memory, scratch, threads = CORES, pool } = grant
    clearTimeout(this.#idleTimer)
    if (reportKind === 'analysis') this.renewConnection()
    await this.#renewal
    this.#queuedJob = pool === undefined ? undefined : signal
    await this.#set('threads', String(Math.max(Math.min(threads, CORES, Math.floor(memory / MEMORY_PER_THREAD)), 1)))
    await this.#set('memory_limit', `${memory}B`)
    await this.#set('max_temp_directory_size', scratch === undefined ? undefined : `${scratch}B`)
    await this.#profile(reportKind !== undefined && reportKind !== 'plan' && this.profiler.hasRoom)
    this.#bridge.serve(fragment.calls)
    this.#rowTexts.serve(fileWriter?.rowTypes ?? [], output)
    await this.#set(
      'disabled_optimizers',
      fragment.keepsJoinOrder ? `${UNSOUND_OPTIMIZERS},${JOIN_OPTIMIZERS}` : UNSOUND_OPTIMIZERS,
    )
    const keepsFooters = !fileWriter && fragment.scans.every(({ plan }) => neverChanges(plan))
    await this.#set('GLOBAL parquet_metadata_cache', String(keepsFooters))
    await this.#set(BUFFER_SETTING, `${BUFFER_KIB_PER_COLUMN * Math.max(fragment.columns.length, 1)}KiB`)
  }

  async #profile(isWanted: boolean): Promise<void> {
    if (isWanted === this.#isProfiling) return
    const start = `SET enable_profiling = 'json'; SET profiling_output = ${literalSql(this.profiler.file, TYPES.text)};
      SET tracked_metrics = ${TRACKED_METRICS}`
    await duckdb.query(this.#current.handle, isWanted ? start : 'RESET enable_profiling')
    this.#isProfiling = isWanted
  }

  /** The operators that a query would have, as JSON. */
  async explain(sql: string): Promise<string> {
    const result = await this.inTurn(() => this.connection.runAndReadAll(`EXPLAIN (FORMAT json) ${sql}`))
    return String(result.value(1, 0))
  }

  /** An undefined value is DuckDB's default. */
  async #set(name: string, value: string | undefined): Promise<void> {
    if (this.#settings.has(name) && this.#settings.get(name) === value) return
    this.#settings.delete(name)
    await duckdb.query(
      this.#current.handle,
      value === undefined ? `RESET ${name}` : `SET ${name} = ${literalSql(value, TYPES.text)}`,
    )
    this.#settings.set(name, value)
  }

  /** The result must be given to `closeStream`. */
  stream(sql: string): Promise<Result> {
    duckdb.bind_varchar(this.#current.query, 1, sql)
    return this.inTurn(() => duckdb.execute_prepared_streaming(this.#current.query))
  }

  fetch(result: Result): Promise<DataChunk | null> {
    return this.inTurn(() => duckdb.fetch_chunk(result))
  }

  /** Every call of DuckDB that may take long goes through here. */
  inTurn<T>(call: () => Promise<T>): Promise<T> {
    if (!this.#queuedJob || this.#hasTurn) return call()
    return onLibuvThread(this.freeLibuvThreads, this.#queuedJob, () => {
      this.#hasTurn = true
      return call()
    }).finally(() => (this.#hasTurn = false))
  }

  /** From 0 to 1, where DuckDB can tell. */
  progress(): number | undefined {
    const { percentage } = duckdb.query_progress(this.#current.handle)
    return percentage < 0 ? undefined : percentage / 100
  }

  /** Computes every value of a query and keeps none, to see whether it fails. */
  async exhaust(sql: string): Promise<void> {
    await this.inTurn(() => duckdb.query(this.#current.handle, `SELECT max(hash(COLUMNS(*))) FROM (${sql})`))
  }

  interrupt(): void {
    duckdb.interrupt(this.#current.handle)
  }

  /**
   * The connection runs nothing else while a result is open. Destroying one that is still running would wait for
   * DuckDB's threads, which may be waiting for this one. So it is interrupted and fetched to its end first.
   */
  async closeStream(result: Result): Promise<void> {
    do this.interrupt()
    while (hasRows(await duckdb.fetch_chunk(result).catch(() => null)))
    duckdb.destroy_result_sync(result)
  }

  async close(): Promise<void> {
    clearTimeout(this.#idleTimer)
    await this.#renewal
    closeConnection(this.#current)
    duckdb.disconnect_sync(this.#functionsConnection)
    duckdb.close_sync(this.#database)
  }
}
