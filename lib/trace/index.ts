export { type Counters, countersOf } from './counters.js'
export type * from './report.js'
export * from './trace.js'
