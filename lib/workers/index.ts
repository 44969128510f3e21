export { isRefusal } from './engine-errors.js'
export { startWorkers } from './worker-pool.js'
export type { FragmentRun, Workers } from './workers.js'
