import { SqlError } from '../../common/errors/index.js'
import type { InternalSession } from '../../session/connection/index.js'
import type { PoolHistory } from './pool-history.js'
import { recordsOf } from './records.js'
import type { LiveQuery, PoolState } from './shapes.js'

const LIVE = `
  select id, "user", client, pool, state, waiting_on_client, left(sql, 2000) as sql, elapsed_ms, progress, rows,
    scan_bytes, memory
  from sys.query_live where pid <> pg_backend_pid() order by started_at, id limit 500`

const CANCEL = 'select pg_cancel_backend(pid) as signalled from sys.query_live where id = $1'

const POOLS = `
  select name, running, queued, memory, max_running, max_queued, max_memory, total_admitted, total_refused,
    total_timed_out
  from sys.pools order by name`

export async function liveQueries(session: InternalSession): Promise<LiveQuery[]> {
  return recordsOf(await session.runUnlogged(LIVE))
}

/** By id, so that a late click does not hit the session's next statement. */
export async function cancelQuery(session: InternalSession, id: string): Promise<void> {
  const [found] = recordsOf<{ signalled: boolean }>(await session.run(CANCEL, id))
  if (!found?.signalled) throw new SqlError('undefined_object', `query "${id}" is not running on this gateway`)
}

export async function poolStates(session: InternalSession, history: PoolHistory): Promise<PoolState[]> {
  const pools = recordsOf<Omit<PoolState, 'history'>>(await session.runUnlogged(POOLS))
  return pools.map((pool) => ({ ...pool, history: history.of(pool.name) }))
}
