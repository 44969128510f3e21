import { DuckDBConnection } from '@duckdb/node-api'
import duckdb, { type Connection, type Database, type PreparedStatement, type Result } from '@duckdb/node-bindings'
import { type Fragment, literalSql } from '../../duckdb/index.js'
import { TYPES } from '../../types/index.js'
import { registerExactFunctions } from './exact-functions.js'
import { type CallPostgres, PostgresBridge } from './postgres-bridge.js'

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
  readonly #database: Database
  readonly #handle: Connection
  readonly #query: PreparedStatement
  readonly #bridge: PostgresBridge
  readonly #settings = new Map<string, string>()

  static async open(scratch: string, callPostgres: CallPostgres): Promise<Engine> {
    const config = duckdb.create_config()
    for (const [name, value] of Object.entries({ ...CONFIGURATION, temp_directory: scratch })) {
      duckdb.set_config(config, name, value)
    }
    const database = await duckdb.open(':memory:', config)
    const handle = await duckdb.connect(database)
    // It would follow the locale.
    await duckdb.query(handle, "SET Calendar = 'gregorian'")
    registerExactFunctions(handle)
    // Only a prepared statement can stream, and one that reads files is planned again when it runs. Passing the SQL
    // as a parameter saves the first planning.
    const query = await duckdb.prepare(handle, 'SELECT * FROM query($1)')
    return new Engine(database, handle, query, new PostgresBridge(handle, callPostgres))
  }

  private constructor(database: Database, handle: Connection, query: PreparedStatement, bridge: PostgresBridge) {
    this.connection = new DuckDBConnection(handle)
    this.#database = database
    this.#handle = handle
    this.#query = query
    this.#bridge = bridge
  }

  /** Sets up what the fragment's SQL relies on. */
  async prepareFor(fragment: Fragment): Promise<void> {
    this.#bridge.serve(fragment.calls)
    await this.#set('TimeZone', fragment.timeZone ?? 'UTC')
    await this.#set('streaming_buffer_size', `${BUFFER_KIB_PER_COLUMN * Math.max(fragment.columns.length, 1)}KiB`)
  }

  async #set(name: string, value: string): Promise<void> {
    if (this.#settings.get(name) === value) return
    this.#settings.delete(name)
    await duckdb.query(this.#handle, `SET ${name} = ${literalSql(value, TYPES.text)}`)
    this.#settings.set(name, value)
  }

  stream(sql: string): Promise<Result> {
    duckdb.bind_varchar(this.#query, 1, sql)
    return duckdb.execute_prepared_streaming(this.#query)
  }

  /** Computes every value of a query and keeps none, to see whether it fails. */
  async exhaust(sql: string): Promise<void> {
    await duckdb.query(this.#handle, `SELECT max(hash(COLUMNS(*))) FROM (${sql})`)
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
