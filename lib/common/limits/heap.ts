import v8 from 'node:v8'
import { SqlError } from '../errors/index.js'
import { formatSize, MEGABYTE } from './units.js'

// Arguments and results are both held, and a string may take two bytes for each one of UTF-8.
const MOST_BYTES = Math.floor(v8.getHeapStatistics().heap_size_limit / 6 / MEGABYTE) * MEGABYTE

/**
 * For the values of one vector, before a function that the engine calls turns them into JavaScript's. A thread whose
 * heap runs out inside such a call takes the process with it. `granted` is the query's memory.
 */
export function checkVectorBytes(bytes: number, granted = Infinity): void {
  const most = Math.min(granted, MOST_BYTES)
  if (bytes <= most) return
  throw new SqlError('out_of_memory', 'out of memory', {
    detail: `The values that a function takes or gives for one batch of rows exceed ${formatSize(most)}.`,
    hint: 'Make the values shorter, or the rows fewer.',
  })
}
