import type { FileHandle } from 'node:fs/promises'
import { CompressionType, compressionRegistry, type Data, RecordBatchReader } from 'apache-arrow'
import { decompressZstd } from 'hyparquet-compressors'
import lz4 from 'lz4js'
import type { Storage } from '../storage/index.js'
import type { FileSource, StoredValue } from '../table/index.js'
import { arrowFields, arrowValues } from './arrow-types.js'
import { corrupt } from './corrupt.js'
import { BATCH_ROWS, type DecodedFile } from './decoded-file.js'

compressionRegistry.set(CompressionType.LZ4_FRAME, { decode: (bytes) => lz4.decompress(bytes) })
// Copied, since typed arrays need their bytes aligned.
compressionRegistry.set(CompressionType.ZSTD, { decode: (bytes) => new Uint8Array(decompressZstd(bytes)) })

/** Reads either of Arrow's layouts, the file and the stream, a record batch at a time. */
export async function readArrowRows(storage: Storage, source: FileSource): Promise<DecodedFile> {
  const open = async (): Promise<RecordBatchReader> => (await RecordBatchReader.from(handleOf(storage, source))).open()
  async function* read(positions: readonly number[]): AsyncGenerator<StoredValue[][]> {
    try {
      for await (const { data, numRows } of await open()) {
        const columns = positions.map((position) => arrowValues(data.children[position] as Data))
        for (let start = 0; start < numRows; start += BATCH_ROWS) {
          const length = Math.min(BATCH_ROWS, numRows - start)
          yield Array.from({ length }, (_, i) => columns.map((valueAt) => valueAt(start + i)))
        }
      }
    } catch (error) {
      throw corrupt('Arrow file', source.location, error)
    }
  }
  try {
    const { schema } = await open()
    if (!schema) throw new Error('it has no schema')
    return { fields: arrowFields(schema.fields), read }
  } catch (error) {
    throw corrupt('Arrow file', source.location, error)
  }
}

/** The library reads by ranges only from what looks like a file handle. Given a stream, it loads a file whole. */
function handleOf(storage: Storage, { location, bytes }: FileSource): FileHandle {
  async function read(buffer: Uint8Array, at: number, length: number, offset: number): Promise<object> {
    const range = await storage.read(location, { offset, length: Math.min(length, bytes - offset) })
    buffer.set(range, at)
    return { buffer, bytesRead: range.length }
  }
  return { fd: -1, stat: async () => ({ size: bytes }), read, close: async () => undefined } as unknown as FileHandle
}
