export { LogStore } from './log-store.js'
export { type LogOptions, LogTable } from './log-table.js'
export { QueryLog } from './query-log.js'
