import type { Logger } from 'pino'
import type { Sessions } from '../session/index.js'
import type { Doors } from './doors.js'
import { readPolicy } from './policy.js'
import type { PolicyOptions } from './policy-schema.js'
import type { Stages } from './stages.js'

/** What can be done to a running gateway. */
export type Controls = Readonly<{
  /** Replaces the options, pools, placement, quotas and limits. If any is not valid, it fails and changes nothing. */
  reload(options: PolicyOptions): Promise<void>
  /** Takes no new sessions, lets statements and transactions finish for up to `drainTimeout`, and then closes. */
  drain(): Promise<void>
  /** Stops listening, ends every session and stops every thread. */
  close(): Promise<void>
}>

type Parts = Readonly<{ doors: Doors; stages: Stages; sessions: Sessions; log: Logger }>

export function controlsOf({ doors, stages, sessions, log }: Parts, drainMillis: number): Controls {
  let stopping: Promise<void> | undefined

  async function stop(): Promise<void> {
    const closed = doors.close()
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
    clearTimeout(deadline)
    await close()
  }

  /** Whatever else is to be reloaded is read with the policy, before anything is replaced. */
  async function reload(options: PolicyOptions): Promise<void> {
    const { admission } = stages.activity
    const policy = await readPolicy(options, admission.capacity.memory, stages.mirror)
    admission.reload(policy.rules)
    sessions.policy = policy
    doors.expectSessions(policy.limits.maxConnections)
    log.info('reloaded')
  }

  return { reload, drain, close }
}
