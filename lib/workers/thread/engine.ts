import os from 'node:os'
import { DuckDBConnection } from '@duckdb/node-api'
import duckdb, {
  type Connection,
  type Database,
  type DataChunk,
  type PreparedStatement,
  type Result,
} from '@duckdb/node-bindings'
import { Attachments } from '../../datacache/index.js'
import { literalSql } from '../../duckdb/index.js'
import { FeedFunction } from '../../feed/index.js'
import { MEMORY_PER_THREAD } from '../../limits/index.js'
import { type RowBatch, TYPES } from '../../types/index.js'
import { onLibuvThread } from '../libuv-threads.js'
import type { Call, Job } from '../messages.js'
import { registerExactFunctions } from './exact-functions.js'
import { registerHashFunctions } from './hash-functions.js'
import { PostgresBridge } from './postgres-bridge.js'
import { PROFILING_SETTINGS, Profiler } from './profiler.js'

type CallMain = (call: Call, rows: RowBatch) => readonly RowBatch[]

const CORES = os.availableParallelism()

const CONFIGURATION = {
  autoinstall_known_extensions: 'false',
  autoload_known_extensions: 'false',
  preserve_insertion_order: 'true',
  // Like the Parquet metadata cache, which is off by default, this one misses a file rewritten in place within a second.
  enable_external_file_cache: 'false',
}

// DuckDB counts only the 16 bytes of a string's entry against its buffer, however long the string. Sizing the buffer by
// columns keeps it to some 16,000 rows, so that long strings cannot fill memory behind a slow client.
const BUFFER_KIB_PER_COLUMN = 256

/**
 * A DuckDB instance, and the one connection that runs its fragments.
 *
 * DuckDB's threads wait for this thread whenever they call a function written in JavaScript. So while a query is
 * open, nothing that waits for them may be called synchronously: planning, running and ending a query all do.
 */
export class Engine {
  readonly connection: DuckDBConnection
  readonly feeds: FeedFunction
  readonly #database: Database
  readonly #handle: Connection
  readonly #query: PreparedStatement
  readonly #bridge: PostgresBridge
  readonly #settings = new Map<string, string | undefined>()
  /** That of the running job, unless it bypasses the queue. */
  #queuedJob: AbortSignal | undefined
  #hasTurn = false
  #isProfiling = false

  static async open(scratch: string, callMain: CallMain, freeLibuvThreads: Int32Array): Promise<Engine> {
    const config = duckdb.create_config()
    for (const [name, value] of Object.entries({ ...CONFIGURATION, temp_directory: scratch })) {
      duckdb.set_config(config, name, value)
    }
    const database = await duckdb.open(':memory:', config)
    const handle = await duckdb.connect(database)
    // It would follow the locale.
    await duckdb.query(handle, "SET Calendar = 'gregorian'")
    await duckdb.query(handle, 'SET enable_progress_bar = true; SET enable_progress_bar_print = false')
    registerExactFunctions(handle)
    registerHashFunctions(handle)
    // Only a prepared statement can stream, and one that reads files is planned again when it runs. Passing the SQL
    // as a parameter saves the first planning.
    const query = await duckdb.prepare(handle, 'SELECT * FROM query($1)')
    const attachments = new Attachments(new DuckDBConnection(await duckdb.connect(database)))
    return new Engine(database, handle, query, callMain, freeLibuvThreads, attachments, new Profiler(scratch))
  }

  private constructor(
    database: Database,
    handle: Connection,
    query: PreparedStatement,
    callMain: CallMain,
    private readonly freeLibuvThreads: Int32Array,
    readonly attachments: Attachments,
    readonly profiler: Profiler,
  ) {
    this.connection = new DuckDBConnection(handle)
    this.#database = database
    this.#handle = handle
    this.#query = query
    this.#bridge = new PostgresBridge(handle, callMain)
    this.feeds = new FeedFunction(handle, {
      read: () => callMain('read', { bytes: new Uint8Array(), rows: 0 })[0]?.bytes,
      convert: (rows) => callMain('convert', rows),
    })
  }

  /** Sets up what the fragment's SQL relies on, and the limits that it runs within. */
  async prepareFor(
    { fragment, grant, inquiry }: Pick<Job, 'fragment' | 'grant' | 'inquiry'>,
    signal: AbortSignal,
  ): Promise<void> {
    const { memory, scratch, threads = CORES, pool } = grant
    this.#queuedJob = pool === undefined ? undefined : signal
    await this.#set('threads', String(Math.max(Math.min(threads, CORES, Math.floor(memory / MEMORY_PER_THREAD)), 1)))
    await this.#set('memory_limit', `${memory}B`)
    await this.#set('max_temp_directory_size', scratch === undefined ? undefined : `${scratch}B`)
    await this.#profile(inquiry === 'profile' && this.profiler.hasRoom)
    this.#bridge.serve(fragment.calls)
    await this.#set('disabled_optimizers', fragment.keepsJoinOrder ? 'join_order,build_side_probe_side' : '')
    await this.#set('TimeZone', fragment.timeZone ?? 'UTC')
    await this.#set('streaming_buffer_size', `${BUFFER_KIB_PER_COLUMN * Math.max(fragment.columns.length, 1)}KiB`)
  }

  async #profile(isWanted: boolean): Promise<void> {
    if (isWanted === this.#isProfiling) return
    const start = `SET enable_profiling = 'json'; SET profiling_output = ${literalSql(this.profiler.file, TYPES.text)};
      SET custom_profiling_settings = '${PROFILING_SETTINGS}'`
    await duckdb.query(this.#handle, isWanted ? start : 'RESET enable_profiling')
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
      this.#handle,
      value === undefined ? `RESET ${name}` : `SET ${name} = ${literalSql(value, TYPES.text)}`,
    )
    this.#settings.set(name, value)
  }

  stream(sql: string): Promise<Result> {
    duckdb.bind_varchar(this.#query, 1, sql)
    return this.inTurn(() => duckdb.execute_prepared_streaming(this.#query))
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
    const { percentage } = duckdb.query_progress(this.#handle)
    return percentage < 0 ? undefined : percentage / 100
  }

  /** Computes every value of a query and keeps none, to see whether it fails. */
  async exhaust(sql: string): Promise<void> {
    await this.inTurn(() => duckdb.query(this.#handle, `SELECT max(hash(COLUMNS(*))) FROM (${sql})`))
  }

  interrupt(): void {
    duckdb.interrupt(this.#handle)
  }

  /** An unfinished stream keeps its tasks and memory until the connection runs something else. */
  async endStream(): Promise<void> {
    await duckdb.query(this.#handle, 'SELECT 1')
  }

  close(): void {
    duckdb.destroy_prepare_sync(this.#query)
    this.connection.disconnectSync()
    duckdb.close_sync(this.#database)
  }
}
