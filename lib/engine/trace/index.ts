export { type Counters, countersOf } from './counters.js'
export { isGuarded } from './guards.js'
export type * from './report.js'
export * from './trace.js'
