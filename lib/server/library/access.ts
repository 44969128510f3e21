import { SqlError } from '../../common/errors/index.js'
import { MEGABYTE, type Resources } from '../../common/limits/index.js'
import type { TrackedCaller } from '../../executor/query/index.js'
import type { Executor } from '../../executor/route/index.js'
import type { Catalog, WritableCatalog } from '../../lake/catalog/index.js'
import { FIRST_ROLE } from '../../lake/privileges/index.js'
import { OPTIONS } from '../../session/settings/index.js'

const SETTINGS = Object.fromEntries(
  [...OPTIONS].flatMap(([name, option]) => (option.parse ? [[name, option.default]] : [])),
)

/** Beyond this, a program's work spills to disk. */
const MEMORY = 1024 * MEGABYTE

/** No queue holds a program back. */
const UNQUEUED: Resources = {
  expect: () => {},
  acquire: async () => ({ memory: MEMORY }),
  occupy: () => () => {},
  grow: () => false,
  reportReuse: () => {},
  reportProgress: () => {},
}

/** What the tables of one warehouse share. */
export type Access = Readonly<{
  catalog: WritableCatalog
  executor: Executor
  /** Aborted when the warehouse is closed. */
  signal: AbortSignal
  /** Those that are still open. */
  writers: Set<{ close(): Promise<void> }>
}>

/** A program acts as the administrator does in a new session. */
export function callerOf({ signal }: Access, catalog: Catalog): TrackedCaller {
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
    memoryLimit: MEMORY,
    resources: UNQUEUED,
    trace: undefined,
  }
}
