export type * from './queries.js'
export { createQueries } from './route.js'
