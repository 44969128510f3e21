import { type Condition, SqlError } from '../../common/errors/index.js'
import { parseDuration } from '../../common/limits/index.js'
import type { Session } from './session.js'

const ENDINGS = {
  idle_session_timeout: 'idle-session timeout',
  idle_in_transaction_session_timeout: 'idle-in-transaction timeout',
  transaction_timeout: 'transaction timeout',
} satisfies Partial<Record<Condition, string>>

type Timers = readonly (NodeJS.Timeout | undefined)[]

function after(session: Session, option: string, act: () => void, since?: number): NodeJS.Timeout | undefined {
  const shown = session.settings.get(option) ?? '0'
  const millis = shown === '0' ? 0 : parseDuration(shown)
  return millis ? setTimeout(act, since === undefined ? millis : Math.max(since + millis - Date.now(), 0)) : undefined
}

function endAfter(session: Session, option: keyof typeof ENDINGS, since?: number): NodeJS.Timeout | undefined {
  const end = (): void => session.terminate(new SqlError(option, `terminating connection due to ${ENDINGS[option]}`))
  return after(session, option, end, since)
}

const transactionTimer = (session: Session): NodeJS.Timeout | undefined =>
  session.transaction.isInProgress ? endAfter(session, 'transaction_timeout', session.transaction.startTime) : undefined

export function timersWhileWorking(session: Session): Timers {
  return [after(session, 'statement_timeout', () => session.cancel('statement timeout')), transactionTimer(session)]
}

/** For the wait for the client's next message. */
export function timersWhileWaiting(session: Session): Timers {
  if (session.state === 'active') return [transactionTimer(session)]
  if (session.state === 'idle') return [endAfter(session, 'idle_session_timeout')]
  return [endAfter(session, 'idle_in_transaction_session_timeout'), transactionTimer(session)]
}

export function clearTimers(timers: Timers): void {
  for (const timer of timers) clearTimeout(timer)
}
