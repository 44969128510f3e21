export { Journal, type JournalColumns, type JournalEntry, type JournalOptions } from './journal.js'
export { JournalStore } from './journal-store.js'
export { QueryLog } from './query-log.js'
