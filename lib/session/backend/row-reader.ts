import type { RowBatch, RowStream } from '../../common/types/index.js'

/** The first `count` rows of a batch that has more, and the rest. */
export function splitBatch({ bytes, rows }: RowBatch, count: number): [RowBatch, RowBatch] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  let end = 0
  for (let row = 0; row < count; row++) end += 1 + view.getInt32(end + 1)
  return [
    { bytes: bytes.subarray(0, end), rows: count },
    { bytes: bytes.subarray(end), rows: rows - count },
  ]
}

/** Takes rows from a stream in amounts of the reader's choosing. */
export class RowReader {
  readonly #stream: RowStream
  #rest: RowBatch | undefined
  #finished = false

  constructor(stream: RowStream) {
    this.#stream = stream
  }

  /** Between one and `limit` rows, or undefined at the end. */
  async next(limit: number): Promise<RowBatch | undefined> {
    const batch = this.#rest ?? (await this.#stream.next()).value
    this.#rest = undefined
    if (!batch) {
      this.#finished = true
      return undefined
    }
    if (batch.rows <= limit) return batch
    const [taken, rest] = splitBatch(batch, limit)
    this.#rest = rest
    return taken
  }

  /** Does not wait for the work behind the stream to stop, and nobody is left to hear how that went. */
  close(): void {
    this.#rest = undefined
    if (!this.#finished) this.#stream.return().catch(() => {})
  }
}
