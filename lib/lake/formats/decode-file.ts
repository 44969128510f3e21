import type { Storage } from '../storage/index.js'
import type { FileSource } from '../table/index.js'
import { readAvroRows } from './avro-rows.js'
import type { DecodedFile } from './decoded-file.js'
import { readTextRows } from './text/rows.js'

/** Opens a file of any format but Parquet. No more than its header is read until its rows are asked for. */
export async function decodeFile(storage: Storage, source: FileSource): Promise<DecodedFile> {
  if (source.text) return readTextRows(storage, source, source.text)
  if (source.kind === 'avro') return readAvroRows(storage, source)
  // Arrow's library is slow to load, and few warehouses need it.
  const { readArrowRows } = await import('./arrow-rows.js')
  return readArrowRows(storage, source)
}
