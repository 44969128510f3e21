import { type RecordBatch, RecordBatchStreamWriter, type Table } from 'apache-arrow'
import { SqlError } from '../../common/errors/index.js'
import { copyInto, prepareLoad } from '../../executor/modify/index.js'
import type { TableName } from '../../lake/table/index.js'
import { type Access, callerOf } from './access.js'

export type WriterOptions = Readonly<{
  /** Commits once this many bytes of Arrow data are waiting. The default is 64 MB. */
  commitBytes?: number
  /** Commits this long after the first of the waiting rows came. The default is a minute. */
  commitIntervalMs?: number
}>

/** Appends to one table. Each commit is atomic. After a failure, every call fails with that error. */
export interface TableWriter {
  /** Fields go to the columns of their names, and other columns get their defaults. Waits while a commit is running. */
  append(rows: Table | RecordBatch): Promise<void>
  /** Resolves once everything appended so far is durable. */
  commit(): Promise<void>
  /** Commits what is left. */
  close(): Promise<void>
}

/** Streams of Arrow's IPC format that have the same fields. */
type BatchRun = Readonly<{ columns: readonly string[]; streams: Uint8Array[] }>

const LONGEST_TIMER_MS = 2 ** 31 - 1

export class BatchingWriter implements TableWriter {
  readonly #commitBytes: number
  readonly #intervalMs: number
  #waiting: BatchRun[] = []
  #bytes = 0
  #timer: NodeJS.Timeout | undefined
  /** Commits follow each other, and one that fails fails those after it. */
  #committed: Promise<void> = Promise.resolve()

  constructor(
    private readonly access: Access,
    private readonly table: TableName,
    { commitBytes = 64 * 2 ** 20, commitIntervalMs = 60_000 }: WriterOptions,
  ) {
    if (!(commitBytes > 0 && commitIntervalMs > 0 && commitIntervalMs <= LONGEST_TIMER_MS)) {
      throw new SqlError(
        'invalid_parameter_value',
        'commitBytes and commitIntervalMs must be positive, and the interval under 24 days',
      )
    }
    this.#commitBytes = commitBytes
    this.#intervalMs = commitIntervalMs
    access.writers.add(this)
  }

  async append(rows: Table | RecordBatch): Promise<void> {
    if (!this.access.writers.has(this)) throw new SqlError('object_not_in_prerequisite_state', 'the writer is closed')
    if (rows.numRows > 0) this.#keep(rows)
    await (this.#bytes >= this.#commitBytes ? this.commit() : this.#committed)
  }

  commit(): Promise<void> {
    const runs = this.#waiting
    clearTimeout(this.#timer)
    this.#timer = undefined
    this.#waiting = []
    this.#bytes = 0
    if (runs.length > 0) this.#committed = this.#committed.then(() => this.#write(runs))
    return this.#committed
  }

  close(): Promise<void> {
    this.access.writers.delete(this)
    return this.commit()
  }

  /** The rows are copied, so the program may reuse its buffers. */
  #keep(rows: Table | RecordBatch): void {
    const columns = rows.schema.fields.map(({ name }) => name)
    const stream = RecordBatchStreamWriter.writeAll('batches' in rows ? rows.batches : [rows]).toUint8Array(true)
    const last = this.#waiting.at(-1)
    if (last?.columns.join('\0') === columns.join('\0')) last.streams.push(stream)
    else this.#waiting.push({ columns, streams: [stream] })
    this.#bytes += stream.length
    // The next call is told of a failure.
    this.#timer ??= setTimeout(() => this.commit().catch(() => {}), this.#intervalMs)
  }

  async #write(runs: readonly BatchRun[]): Promise<void> {
    const { catalog, executor } = this.access
    const transaction = catalog.begin()
    try {
      for (const { columns, streams } of runs) {
        const caller = callerOf(this.access, transaction)
        const load = await prepareLoad({ table: this.table, columns }, executor, caller)
        await copyInto(load, transaction, { format: { format: 'arrow' }, start: () => async () => streams.shift() })
      }
      await transaction.commit()
    } finally {
      await transaction.rollback()
    }
  }
}
