import { SqlError } from '../../common/errors/index.js'
import type { InternalSession } from '../../session/connection/index.js'
import { detailOf } from './profile.js'
import { recordsOf } from './records.js'
import type { LoggedQuery, QueryDetail } from './shapes.js'

const COLUMNS = 'id, "user", pool, outcome, started_at, elapsed_ms, coalesce(changed_rows, rows) as rows, scan_bytes'

const VIEWS = new Map([
  ['latest', 'order by started_at desc, id desc'],
  ['slowest', 'order by elapsed_ms desc nulls last'],
  ['failed', 'and error_code is not null order by started_at desc, id desc'],
])

const ONE = `
  select ${COLUMNS}, sql, error_code, error_message, peak_memory, spill_bytes, storage_bytes, cache_bytes
  from sys.query_log where id = $1`

export async function searchLog(session: InternalSession, search: string, view: string): Promise<LoggedQuery[]> {
  const ending = VIEWS.get(view || 'latest')
  if (!ending) throw new SqlError('invalid_parameter_value', `the log has no view "${view}"`)
  const sql = `
    select ${COLUMNS}, left(coalesce(sql, error_message), 300) as sql from sys.query_log
    where (strpos(lower(coalesce(sql, '')), lower($1)) > 0 or $1 in ("user", id)) ${ending} limit 100`
  return recordsOf(await session.runUnlogged(sql, search))
}

/** From its profile for as long as the gateway has that, and then from the log, which has no plans. */
export async function describeQuery(session: InternalSession, id: string): Promise<QueryDetail> {
  const profile = await session.profile(id)
  if (profile) return detailOf(profile)
  const [query] = recordsOf<QueryDetail['query']>(await session.runUnlogged(ONE, id))
  if (!query) throw new SqlError('undefined_object', `query "${id}" is not in the log, or is another user's`)
  return { query, phases: [], notes: [], warnings: [], plans: [] }
}
