import { SQLSTATE, SqlError } from '../../../common/errors/index.js'
import { formatSize } from '../../../common/limits/index.js'

const PAGE_BYTES = 65_536
/** What PostgreSQL raises past `temp_file_limit`. */
const CONFIGURATION_LIMIT_EXCEEDED = '53400'

export type WasmMemory = { readonly buffer: ArrayBuffer; grow(pages: number): number }

/** Keeps one evaluation from exhausting the machine. An instance's temporary files are in memory too. */
export class MemoryBound {
  #maxHeapBytes = Infinity

  /** A heap that cannot grow fails `malloc`, of which PostgreSQL makes an ordinary error. */
  constructor(private readonly heap: WasmMemory) {
    const grow = heap.grow.bind(heap)
    heap.grow = (pages) => {
      if (heap.buffer.byteLength + pages * PAGE_BYTES > this.#maxHeapBytes) throw new RangeError('over the bound')
      return grow(pages)
    }
  }

  /** The heap may grow by `bytes`. `work` is given the setting that allows temporary files as much. */
  within<Result>(bytes: number, work: (setting: readonly [string, string]) => Result): Result {
    this.#maxHeapBytes = this.heap.buffer.byteLength + bytes
    try {
      return work(['temp_file_limit', String(Math.min(Math.ceil(bytes / 1024), 2 ** 31 - 1))])
    } catch (error) {
      const code = error instanceof SqlError && error.code
      if (code !== SQLSTATE.out_of_memory && code !== CONFIGURATION_LIMIT_EXCEEDED) throw error
      throw new SqlError('out_of_memory', 'out of memory', {
        detail: `The embedded PostgreSQL had ${formatSize(bytes)} of memory, and it cannot spill to disk.`,
        hint: 'Raise mem_limit, or make the query hold less at once.',
      })
    } finally {
      this.#maxHeapBytes = Infinity
    }
  }
}
