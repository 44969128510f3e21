export * from './copy-reader-plan.js'
export { plainField } from './plain-parameter.js'
export { shown } from './records.js'
export { FeedFunction } from './table-function.js'
