export { Activity } from './activity.js'
export type { Client, LiveStatement, StatementRecord } from './live-statement.js'
export { withSystemTables } from './system-tables.js'
export { HIDDEN_SQL, visibilityFor } from './visibility.js'
