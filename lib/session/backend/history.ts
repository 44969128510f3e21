import type { RowBatch } from '../../common/types/index.js'
import { splitBatch } from './row-reader.js'

/** Roughly what it takes to hold a row, beyond its bytes. */
const ROW_OVERHEAD = 128

/** All the rows that a cursor has passed, for as long as they fit its budget, and none after that. */
export class History {
  #rows: RowBatch[] | undefined
  #room: number

  constructor(bytes: number) {
    this.#room = bytes
    this.#rows = bytes > 0 ? [] : undefined
  }

  get isComplete(): boolean {
    return this.#rows !== undefined
  }

  add(batch: RowBatch): void {
    this.#room -= batch.bytes.length + batch.rows * ROW_OVERHEAD
    if (this.#room < 0) this.#rows = undefined
    if (!this.#rows) return
    for (let rest = batch; rest.rows > 0; ) {
      const [row, others] = splitBatch(rest, 1)
      this.#rows.push(row)
      rest = others
    }
  }

  /** Counted from 0. */
  row(index: number): RowBatch | undefined {
    return this.#rows?.[index]
  }
}
