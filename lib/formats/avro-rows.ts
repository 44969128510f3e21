import type { Storage } from '../storage/index.js'
import type { FileSource, StoredType, StoredValue } from '../table/index.js'
import { readAvro } from './avro.js'
import { avroDecoder } from './avro-schema.js'
import { corrupt } from './corrupt.js'
import type { DecodedFile } from './decoded-file.js'

export async function readAvroRows(storage: Storage, { location }: FileSource): Promise<DecodedFile> {
  const bytes = await storage.read(location)
  try {
    const { schema, blocks } = readAvro(bytes)
    const { type, decode } = avroDecoder(schema)
    async function* read(positions: readonly number[]): AsyncGenerator<StoredValue[][]> {
      const project = (row: readonly StoredValue[]): StoredValue[] => positions.map((position) => row[position] ?? null)
      try {
        for (const records of blocks) yield records.map((record) => project(decode(record) as StoredValue[]))
      } catch (error) {
        throw corrupt('Avro file', location, error)
      }
    }
    return { fields: (type as StoredType & { kind: 'struct' }).fields, read }
  } catch (error) {
    throw corrupt('Avro file', location, error)
  }
}
