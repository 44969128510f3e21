export { isRefusal } from './engine-errors.js'
export { isShortage } from './memory-errors.js'
export { MAX_QUERIES, startWorkers } from './worker-pool.js'
export type { FragmentRun, Workers } from './workers.js'
