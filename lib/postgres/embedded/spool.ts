import { randomUUID } from 'node:crypto'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { SqlError } from '../../common/errors/index.js'
import type { RowBatch } from '../../common/types/index.js'

const MEMORY_BYTES = 2 * 2 ** 20
const LIMIT_GIGABYTES = 2

/** Holds rows so that neither their maker nor their reader waits for the other: the first in memory, the rest in a file. */
export class Spool {
  private readonly inMemory: RowBatch[] = []
  private readonly onDisk: { length: number; rows: number }[] = []
  private bytes = 0
  private file: number | undefined
  private closed = false

  push(batch: RowBatch): void {
    this.bytes += batch.bytes.length
    if (this.bytes > LIMIT_GIGABYTES * 2 ** 30) {
      throw new SqlError('program_limit_exceeded', `rows passed to or from PostgreSQL exceed ${LIMIT_GIGABYTES} GB`, {
        hint: 'Select fewer rows or columns.',
      })
    }
    if (this.bytes <= MEMORY_BYTES) this.inMemory.push(batch)
    else this.write(batch)
  }

  *batches(): Generator<RowBatch, void, undefined> {
    yield* this.inMemory
    let position = 0
    for (const { length, rows } of this.onDisk) {
      const bytes = Buffer.allocUnsafeSlow(length)
      if (fs.readSync(this.open(), bytes, 0, length, position) < length) {
        throw new SqlError('io_error', 'could not read from temporary file')
      }
      position += length
      yield { bytes, rows }
    }
  }

  close(): void {
    if (this.file !== undefined) fs.closeSync(this.file)
    this.file = undefined
    this.closed = true
  }

  // Writing at once, to the page cache, is what keeps a fast maker of rows from filling memory.
  private write({ bytes, rows }: RowBatch): void {
    try {
      fs.writeFileSync(this.open(), bytes)
    } catch (cause) {
      const { code, message } = cause as NodeJS.ErrnoException
      const condition = code === 'ENOSPC' ? 'disk_full' : 'io_error'
      throw new SqlError(condition, `could not write to temporary file: ${message}`, { cause })
    }
    this.onDisk.push({ length: bytes.length, rows })
  }

  /** The file has no name once it is open, so not even a crash leaves it behind. */
  private open(): number {
    if (this.closed) throw new Error('the spool is closed')
    if (this.file === undefined) {
      const name = path.join(os.tmpdir(), `lakewire-${randomUUID()}`)
      this.file = fs.openSync(name, 'wx+', 0o600)
      fs.unlinkSync(name)
    }
    return this.file
  }
}
