import type { Storage } from '../storage/index.js'
import type { FileSource, StoredType, StoredValue } from '../table/index.js'
import { type AvroHeader, cutShort, type Taken, takeAvroHeader } from './avro.js'
import { avroDecoder } from './avro-schema.js'
import { rangesOf, trueSizeOf } from './chunks.js'
import { corrupt } from './corrupt.js'
import type { DecodedFile } from './decoded-file.js'

/** Reads an Avro file a block at a time. */
export async function readAvroRows(storage: Storage, source: FileSource): Promise<DecodedFile> {
  const { location } = source
  const bytes = await trueSizeOf(storage, source)
  const open = (): ChunkCursor => new ChunkCursor(rangesOf(storage, { ...source, bytes }))
  try {
    const { type, decode } = avroDecoder((await open().header()).schema)
    async function* read(positions: readonly number[]): AsyncGenerator<StoredValue[][]> {
      const project = (row: readonly StoredValue[]): StoredValue[] => positions.map((position) => row[position] ?? null)
      try {
        for await (const records of open().blocks()) {
          yield records.map((record) => project(decode(record) as StoredValue[]))
        }
      } catch (error) {
        throw corrupt('Avro file', location, error)
      }
    }
    return { fields: (type as StoredType & { kind: 'struct' }).fields, read }
  } catch (error) {
    throw corrupt('Avro file', location, error)
  }
}

class ChunkCursor {
  private unread: Buffer = Buffer.alloc(0)

  constructor(private readonly ranges: AsyncGenerator<Buffer>) {}

  async header(): Promise<AvroHeader> {
    await this.readMore()
    return this.take((bytes) => takeAvroHeader(bytes))
  }

  async *blocks(): AsyncGenerator<unknown[]> {
    const { takeBlock } = await this.header()
    while (this.unread.length > 0 || (await this.readMore())) yield await this.take((bytes) => takeBlock(bytes, 0))
  }

  private async take<Value>(attempt: (bytes: Buffer) => Taken<Value> | undefined): Promise<Value> {
    let taken = attempt(this.unread)
    while (!taken) taken = (await this.readMore()) ? attempt(this.unread) : cutShort()
    this.unread = this.unread.subarray(taken.offset)
    return taken.value
  }

  private async readMore(): Promise<boolean> {
    const { value, done } = await this.ranges.next()
    if (!done) this.unread = Buffer.concat([this.unread, value])
    return !done
  }
}
