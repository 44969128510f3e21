export { FeedFunction } from './feed-function.js'
export * from './feed-plan.js'
export { shown } from './records.js'
