import duckdb, { type Connection } from '@duckdb/node-bindings'
import { CopyReader } from './copy-reader.js'
import type { CopyReaderPlan, CopySource } from './copy-reader-plan.js'

const NAME = 'lakewire_copy_reader'
const FAILED = 'the copy reader failed'
const MOST_THREADS = 3

/** The table function through which a connection's statements read a copy reader. DuckDB calls it on this thread. */
export class CopyReaderFunction {
  #copyReader: CopyReader | undefined
  #failure: unknown

  constructor(
    connection: Connection,
    private readonly source: CopySource,
  ) {
    const handle = duckdb.create_table_function()
    duckdb.table_function_set_name(handle, NAME)
    duckdb.table_function_set_bind(handle, (info) => {
      for (const [i, type] of this.#copyReader?.vectorTypes().entries() ?? [])
        duckdb.bind_add_result_column(info, `v${i}`, type)
    })
    // Threads take turns at the copy reader, so that one compresses its rows while another is given more.
    duckdb.table_function_set_init(handle, (info) => {
      const allow = (copyReader: CopyReader): void =>
        duckdb.init_set_max_threads(info, copyReader.isLarge() ? MOST_THREADS : 1)
      if (!this.#attempt(allow)) duckdb.init_set_error(info, FAILED)
    })
    duckdb.table_function_set_function(handle, (info, chunk) => {
      if (!this.#attempt((copyReader) => copyReader.fill(chunk))) duckdb.function_set_error(info, FAILED)
    })
    duckdb.register_table_function(connection, handle)
    duckdb.destroy_table_function_sync(handle)
  }

  /** Gives `use` a query for the copy reader's rows, which it may run once. */
  async with(plan: CopyReaderPlan, use: (sql: string) => Promise<void>): Promise<void> {
    this.#copyReader = await CopyReader.open(plan, this.source)
    try {
      await use(this.#copyReader.select(`${NAME}()`))
    } catch (error) {
      // DuckDB would keep only the message.
      throw this.#failure ?? error
    } finally {
      this.#copyReader = undefined
      this.#failure = undefined
    }
  }

  /** The first failure stands. */
  #attempt(work: (copyReader: CopyReader) => void): boolean {
    try {
      if (this.#copyReader && !this.#failure) work(this.#copyReader)
    } catch (error) {
      this.#failure = error
    }
    return !this.#failure
  }
}
