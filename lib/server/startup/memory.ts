import { SqlError } from '../../common/errors/index.js'
import { formatSize, MEGABYTE, machineMemory, parseSize } from '../../common/limits/index.js'

/** For the embedded PostgreSQL, the sessions, the caches and the queries that bypass the queue. */
const KEPT = 1536 * MEGABYTE
const LEAST = 128 * MEGABYTE
const READING_MILLIS = 100

export type MemoryBudget = Readonly<{
  /** How much of the process's limit is there to be granted to queries. */
  memory: number
  /** Whether the process holds more than its limit, whatever has been granted. */
  isExceeded(): boolean
}>

export function memoryBudget(processLimit: string | number = '80%'): MemoryBudget {
  const limit = parseSize(String(processLimit), machineMemory()) ?? 0
  if (limit < LEAST) {
    throw new SqlError('config_file_error', `memory_limit must be at least ${formatSize(LEAST)}, not "${processLimit}"`)
  }
  let reading = { at: -Infinity, bytes: 0 }
  return {
    memory: Math.floor((limit - Math.min(KEPT, limit / 2)) / MEGABYTE) * MEGABYTE,
    isExceeded(): boolean {
      const at = performance.now()
      if (at - reading.at > READING_MILLIS) reading = { at, bytes: process.memoryUsage.rss() }
      return reading.bytes > limit
    },
  }
}
