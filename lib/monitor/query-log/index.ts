export { JournalStore } from './log-store.js'
export { Journal, type JournalOptions } from './log-table.js'
export { QueryLog } from './query-log.js'
