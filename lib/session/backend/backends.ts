// The sessions as PostgreSQL's views show them, and what pg_cancel_backend and pg_terminate_backend do to them.

import { SqlError } from '../../common/errors/index.js'
import type { ViewRow } from '../../common/types/index.js'
import { HIDDEN_SQL } from '../../monitor/activity/index.js'
import { withoutPasswords } from '../../postgres/parser/index.js'
import type { Session } from './session.js'

/** As with PostgreSQL's track_activity_query_size. */
const SHOWN_CHARACTERS = 1023

export const byAdministrator = (): SqlError =>
  new SqlError('admin_shutdown', 'terminating connection due to administrator command')

const time = (millis: number | undefined): string | undefined =>
  millis === undefined ? undefined : new Date(millis).toISOString()

export function describeBackend(session: Session, isVisible: boolean): ViewRow {
  const { pid, login, settings, state, latest, client, transaction } = session
  const known = { pid, usename: login.user, application_name: settings.get('application_name') }
  if (!isVisible) return { ...known, query: HIDDEN_SQL }
  const [waitType, wait] = waitOf(session)
  return {
    ...known,
    client_addr: client.address?.replace(/%.*/, ''),
    client_port: client.port,
    backend_start: time(session.startedAt),
    xact_start: time(state === 'idle' ? undefined : transaction.startTime),
    query_start: time(latest?.record.startedAt),
    state_change: time(session.idleSince ?? latest?.record.startedAt),
    wait_event_type: waitType,
    wait_event: wait,
    state,
    // Cutting may leave half a character, which JSON can spell and PostgreSQL will not read.
    query: latest?.record.sql.slice(0, SHOWN_CHARACTERS).replace(/[\ud800-\udbff]$/, '') ?? '',
    backend_type: 'client backend',
  }
}

export function describeCursors({ portals }: Session): ViewRow[] {
  return portals.named.map(
    ({ definition: { name, declaration, live, hold = false, isBinary = false, historyBytes } }) => ({
      name,
      statement: declaration ?? live.record.sql,
      is_holdable: hold,
      is_binary: isBinary,
      is_scrollable: Boolean(historyBytes),
      creation_time: time(live.record.startedAt),
    }),
  )
}

export function describeStatements({ statements }: Session): ViewRow[] {
  return statements.named.map(([name, { statement, preparedAt, definition }]) => ({
    name,
    statement: withoutPasswords(definition ?? statement.sql ?? ''),
    prepare_time: time(preparedAt),
    parameter_types: statement.parameterTypes,
    result_types: statement.columns?.()?.map(({ typeOid }) => typeOid),
    from_sql: definition !== undefined,
  }))
}

function waitOf({ state, latest, connection }: Session): readonly string[] {
  if (state !== 'active') return ['Client', 'ClientRead']
  if (latest?.state === 'queued') return ['Extension', 'AdmissionQueue']
  return connection.congested ? ['Client', 'ClientWrite'] : []
}
