export type { InternalSession, TextResult } from './internal-session.js'
export type { InternalTransaction } from './internal-transaction.js'
export { type SessionPolicy, Sessions } from './sessions.js'
