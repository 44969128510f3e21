export type { CacheFigures } from './cache-figures.js'
export { checkVectorBytes } from './heap.js'
export {
  BYPASS,
  divided,
  MEMORY_PER_THREAD,
  type ResourceGrant,
  type Resources,
  type Reused,
  type ScanSize,
} from './resources.js'
export { type Release, Semaphore } from './semaphore.js'
export { formatSize, MEGABYTE, machineMemory, parseDuration, parseSize } from './units.js'
