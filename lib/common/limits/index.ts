export type { CacheFigures } from './cache-figures.js'
export { checkVectorBytes } from './heap.js'
export {
  BYPASS,
  divided,
  type Grant,
  MEMORY_PER_THREAD,
  type Resources,
  type Reused,
  type ScanSize,
} from './resources.js'
export { type Leave, Turnstile } from './semaphore.js'
export { formatSize, MEGABYTE, machineMemory, parseDuration, parseSize } from './units.js'
