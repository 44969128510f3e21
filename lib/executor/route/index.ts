export { Executor } from './route.js'
export type { SystemTable } from './system-tables.js'
