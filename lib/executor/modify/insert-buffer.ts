import { BYPASS } from '../../common/limits/index.js'
import type { RowBatch } from '../../common/types/index.js'
import type { Workers } from '../../engine/workers/index.js'
import type { WriteTarget } from '../../lake/catalog/index.js'
import { isSameTable } from '../../lake/table/index.js'
import type { Change } from '../../planner/plan/index.js'
import type { Destination } from './destination.js'
import { writeTable } from './write-table.js'

const MOST_BYTES = 32 * 2 ** 20

/** Rows for one table that have passed every check, and wait so that many small INSERTs make one file. */
export class InsertBuffer {
  readonly #batches: RowBatch[] = []
  #bytes = 0
  /** For each change with a plain row, the fields of a row that PostgreSQL computed for it. */
  readonly samples = new WeakMap<Change, readonly (Uint8Array | null)[]>()

  constructor(
    private readonly change: Change,
    private readonly destination: Omit<Destination, 'signal'>,
    private readonly workers: Workers,
  ) {}

  get target(): WriteTarget {
    return this.destination.target
  }

  get isFull(): boolean {
    return this.#bytes > MOST_BYTES
  }

  isFor({ table }: Change): boolean {
    return isSameTable(table, this.change.table)
  }

  add(batch: RowBatch): void {
    this.#batches.push(batch)
    this.#bytes += batch.bytes.length
  }

  /** The rows have outlived their statements, so no cancel stops this. It is brief. */
  async write(): Promise<void> {
    if (this.#batches.length === 0) return
    const { signal } = new AbortController()
    // Each statement that added rows was admitted, and a commit should not have to queue again.
    const access = { workers: this.workers, grant: BYPASS }
    const rows = { kind: 'batches', batches: this.#batches, change: this.change, access } as const
    await writeTable({ ...this.destination, signal }, { kind: 'append' }, rows)
  }
}
