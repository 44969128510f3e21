import { type Condition, SqlError } from '../../common/errors/index.js'

/** The part of the protocol's QueryError that matters here. */
export type Failure = Readonly<{ message?: string | null; errorName: string; errorType: string }>

/** Trino cannot take the query now, through no fault of the query's. */
export class Unavailable extends SqlError {}

/** Trino cannot plan a statement of this shape. */
export class TrinoRefusal extends SqlError {}

const UNAVAILABLE =
  /^(SERVER_(STARTING_UP|SHUTTING_DOWN)|NO_NODES_AVAILABLE|ICEBERG_CATALOG_ERROR|(CATALOG|SCHEMA|TABLE)_NOT_FOUND)$/
const REFUSED =
  /^(NOT_SUPPORTED|UNSUPPORTED_SUBQUERY|AMBIGUOUS_NAME|TYPE_MISMATCH|QUERY_TEXT_TOO_LARGE|QUERY_HAS_TOO_MANY_STAGES)$/
const NODE_LOST = /^(REMOTE_|PAGE_TRANSPORT_|TOO_MANY_REQUESTS_FAILED)/

/** Errors that are the query's own are worded as PostgreSQL's. Only casts between numbers can fail. */
const OF_THE_QUERY: ReadonlyMap<string, readonly [Condition, string]> = new Map([
  ['DIVISION_BY_ZERO', ['division_by_zero', 'division by zero']],
  ['NUMERIC_VALUE_OUT_OF_RANGE', ['numeric_value_out_of_range', 'value out of range']],
  ['INVALID_CAST_ARGUMENT', ['numeric_value_out_of_range', 'value out of range']],
  [
    'SUBQUERY_MULTIPLE_ROWS',
    ['cardinality_violation', 'more than one row returned by a subquery used as an expression'],
  ],
])

function conditionOf({ errorName, errorType }: Failure): Condition {
  if (/CANCELED$|_KILLED$|_PREEMPTED$|^ABANDONED_QUERY$|^EXCEEDED_TIME_LIMIT$/.test(errorName)) return 'query_canceled'
  if (/MEMORY/.test(errorName)) return 'out_of_memory'
  if (errorName === 'PERMISSION_DENIED') return 'insufficient_privilege'
  if (errorType === 'INSUFFICIENT_RESOURCES') return 'insufficient_resources'
  // A SQLSTATE of class 08 would make the client give up its own connection.
  return errorType === 'EXTERNAL' || NODE_LOST.test(errorName) ? 'io_error' : 'system_error'
}

export function errorOf(failure: Failure, queryId: string): SqlError {
  const { errorName } = failure
  const reason = failure.message ?? errorName
  const [, code, raised] = (errorName === 'GENERIC_USER_ERROR' && /^LW(\w{5})(.*)$/s.exec(reason)) || []
  if (code) return new SqlError({ code }, raised ?? '')
  const own = OF_THE_QUERY.get(errorName)
  if (own) return new SqlError(...own, { detail: `Trino says: ${reason}` })
  const message = `query failed in Trino: ${reason}`
  const extras = { detail: `Trino's query ${queryId} ended with ${errorName}.` }
  if (REFUSED.test(errorName)) return new TrinoRefusal('feature_not_supported', message, extras)
  return new (UNAVAILABLE.test(errorName) ? Unavailable : SqlError)(conditionOf(failure), message, extras)
}
