import { SqlError } from '../../common/errors/index.js'
import { Authenticator, type LoginOptions } from '../../session/auth/index.js'
import type { Sessions } from '../../session/connection/index.js'
import type { Listeners } from './listeners.js'
import { readPolicy } from './policy.js'
import type { PolicyOptions } from './policy-schema.js'
import type { Stages } from './stages.js'

/** What can be done to a running gateway. */
export type Controls = Readonly<{
  /** Replaces options, pools, placement, quotas, limits, TLS and authentication: all of them, or none if it fails. */
  reload(options: PolicyOptions & LoginOptions): Promise<void>
  /** Takes no new sessions, lets statements and transactions finish for up to `drainTimeout`, and then closes. */
  drain(): Promise<void>
  /** Stops listening, ends every session and stops every thread. */
  close(): Promise<void>
}>

type ControlTargets = Readonly<{ listeners: Listeners; stages: Stages; sessions: Sessions }>

export function controlsOf({ listeners, stages, sessions }: ControlTargets, drainMillis: number): Controls {
  const { activity, log } = stages.monitor
  let stopping: Promise<void> | undefined

  async function stop(): Promise<void> {
    const closed = listeners.close()
    sessions.close()
    await closed
    await stages.close()
    log.info('stopped')
  }

  const close = (): Promise<void> => (stopping ??= stop())

  async function drain(): Promise<void> {
    log.info('draining')
    const deadline = setTimeout(close, drainMillis)
    await sessions.drain()
    await listeners.router.answered()
    clearTimeout(deadline)
    await close()
  }

  /** Whatever else is to be reloaded is read with the policy, before anything is replaced. */
  async function reload(options: PolicyOptions & LoginOptions): Promise<void> {
    const { admission } = activity
    const policy = await readPolicy(options, admission.capacity.memory, stages.executor.postgres)
    const authenticator = await Authenticator.open(options, stages.warehouse.catalog)
    if (sessions.authenticator.authenticates && !authenticator.authenticates) {
      throw new SqlError('config_file_error', 'authentication cannot be turned off without a restart')
    }
    sessions.authenticator = authenticator
    admission.reload(policy.rules)
    sessions.policy = policy
    listeners.expectSessions(policy.limits.maxConnections)
    log.info('reloaded')
  }

  return { reload, drain, close }
}
