export { ResultCache } from './result-cache.js'
