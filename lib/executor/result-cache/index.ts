export { QueryCache } from './query-cache.js'
