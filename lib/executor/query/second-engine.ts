import type { Format, RowStream } from '../../common/types/index.js'
import type { BoundQuery } from './bind.js'
import type { QueryExecution } from './statement.js'

/** `locally` runs the query as if there were no other engine. */
export type Remote = (formats: readonly Format[], locally: () => RowStream) => RowStream

/** An engine on other machines, which takes the queries that the option `engine` sends it. */
export interface SecondEngine {
  /** Gives nothing for a query that is to run here. It starts no work, and notes its choice in the trace. */
  take(query: BoundQuery, statement: QueryExecution): Remote | undefined
}
