export { Executor } from './route.js'
export type { SystemTables } from './system-tables.js'
