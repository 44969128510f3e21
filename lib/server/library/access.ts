import { SqlError } from '../../common/errors/index.js'
import { MEGABYTE, type Resources } from '../../common/limits/index.js'
import type { Catalog } from '../../lake/catalog/index.js'
import { FIRST_ROLE } from '../../lake/privileges/index.js'
import type { Caller } from '../../postgres/embedded/index.js'
import { OPTIONS } from '../../session/settings/index.js'
import type { Stages } from '../startup/index.js'

const SETTINGS = Object.fromEntries(
  [...OPTIONS].flatMap(([name, option]) => (option.parse ? [[name, option.default]] : [])),
)

/** No queue holds a program back. Beyond this much memory, its work spills to disk. */
const UNQUEUED: Resources = {
  fallbackMemory: 1024 * MEGABYTE,
  expect: () => {},
  acquire: async () => ({ memory: 1024 * MEGABYTE }),
  occupy: () => () => {},
  grow: () => false,
  reportReuse: () => {},
  reportProgress: () => {},
}

/** What the tables of one warehouse share. */
export type Access = Readonly<{
  stages: Stages
  /** Aborted when the warehouse is closed. */
  signal: AbortSignal
  /** Those that are still open. */
  writers: Set<{ close(): Promise<void> }>
}>

/** A program acts as the administrator does in a new session. */
export function callerOf({ signal }: Access, catalog: Catalog): Caller {
  signal.throwIfAborted()
  const now = Date.now()
  const identity = { backendPid: process.pid, user: FIRST_ROLE.name, role: FIRST_ROLE.name }
  return {
    context: { ...identity, settings: SETTINGS, transactionStart: now, statementStart: now },
    events: {
      notice: () => {},
      setConfig: () =>
        Promise.reject(new SqlError('feature_not_supported', 'cannot change a setting outside a session')),
      rowsOf: async () => [],
      signalBackend: () => {},
    },
    signal,
    catalog,
    resources: UNQUEUED,
  }
}
