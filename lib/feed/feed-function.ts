import duckdb, { type Connection } from '@duckdb/node-bindings'
import { Feed } from './feed.js'
import type { FeedPlan, FeedSource } from './feed-plan.js'

const NAME = 'lakewire_feed'

/** The table function through which a connection's statements read a feed. DuckDB calls it on this thread. */
export class FeedFunction {
  #feed: Feed | undefined
  #failure: unknown

  constructor(
    connection: Connection,
    private readonly source: FeedSource,
  ) {
    const handle = duckdb.create_table_function()
    duckdb.table_function_set_name(handle, NAME)
    duckdb.table_function_set_bind(handle, (info) => {
      for (const [i, type] of this.#feed?.vectorTypes().entries() ?? [])
        duckdb.bind_add_result_column(info, `c${i}`, type)
    })
    duckdb.table_function_set_init(handle, () => {})
    duckdb.table_function_set_function(handle, (info, chunk) => {
      try {
        this.#feed?.fill(chunk)
      } catch (error) {
        this.#failure = error
        duckdb.function_set_error(info, 'the feed failed')
      }
    })
    duckdb.register_table_function(connection, handle)
    duckdb.destroy_table_function_sync(handle)
  }

  /** Gives `use` a query for the feed's rows, which it may run once. */
  async with(plan: FeedPlan, use: (sql: string) => Promise<void>): Promise<void> {
    this.#feed = new Feed(plan, this.source)
    try {
      await use(this.#feed.select(`${NAME}()`))
    } catch (error) {
      // DuckDB would keep only the message.
      throw this.#failure ?? error
    } finally {
      this.#feed = undefined
      this.#failure = undefined
    }
  }
}
