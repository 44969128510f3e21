export type { InternalSession, TextResult } from './internal-session.js'
export { type SessionPolicy, Sessions } from './sessions.js'
export type { InternalTransaction } from './steps.js'
