// DuckDB 2.0.0 skips a page of strings whose header shows that they are all one value that fails a filter. It then takes
// the page's rows for nulls, so a filter such as `IS NULL` passes them. Arrow writes such headers. DuckDB 2.0.1 is right.
import fs from 'node:fs'
import type { ColumnMetaData, FileMetaData, SchemaElement } from 'hyparquet'
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js'
import { decimalOf } from './parquet-schema.js'

/** A column chunk of strings, some of whose pages may lack a dictionary. */
export type PlainChunk = Readonly<{ column: number; rowGroup: number; offset: number; length: number }>

// As parquet.thrift numbers them.
type PageStatistics = { field_5?: Uint8Array; field_6?: Uint8Array }
type PageHeader = {
  field_3: number
  field_5?: { field_2: number; field_5?: PageStatistics }
  field_8?: { field_4: number; field_8?: PageStatistics }
}
const DICTIONARY_ENCODINGS = [2, 8]

/** Writers leave bounds longer than 4 KiB out of a header. */
const HEADER_BYTES = 20 * 1024
const MAGIC_BYTES = 4

const answers = new WeakMap<PlainChunk, boolean>()

/** `columns` are the leaves of each top-level column. */
export function plainChunksOf(metadata: FileMetaData, columns: readonly (readonly SchemaElement[])[]): PlainChunk[] {
  // DuckDB writes no statistics in the headers of pages.
  if (metadata.created_by?.startsWith('DuckDB')) return []
  const leaves = columns.flatMap((elements, column) => elements.map((element) => ({ element, column })))
  return metadata.row_groups.flatMap(({ columns: chunks }, rowGroup) =>
    leaves.flatMap(({ element, column }, leaf) => {
      const chunk = chunks[leaf]?.meta_data
      if (!chunk || !element.type?.endsWith('BYTE_ARRAY') || decimalOf(element) || usesOnlyDictionary(chunk)) return []
      const dictionary = Number(chunk.dictionary_page_offset)
      const offset = dictionary >= MAGIC_BYTES ? dictionary : Number(chunk.data_page_offset)
      return { column, rowGroup, offset, length: Number(chunk.total_compressed_size) }
    }),
  )
}

const usesOnlyDictionary = ({ encoding_stats: counts }: ColumnMetaData): boolean =>
  counts?.every(({ page_type, encoding }) => page_type === 'DICTIONARY_PAGE' || encoding.endsWith('DICTIONARY')) ??
  false

/** Whether the chunk may have such a page. `path` is a local file that holds it. Each chunk's headers are read once. */
export function mayHaveConstantPage(path: string, chunk: PlainChunk): boolean {
  const answer = answers.get(chunk) ?? searchHeaders(path, chunk)
  answers.set(chunk, answer)
  return answer
}

function searchHeaders(path: string, { offset, length }: PlainChunk): boolean {
  let file: number | undefined
  try {
    file = fs.openSync(path, 'r')
    const buffer = new Uint8Array(HEADER_BYTES)
    for (let at = offset; at < offset + length; ) {
      const reader = { view: new DataView(buffer.buffer, 0, fs.readSync(file, buffer, 0, HEADER_BYTES, at)), offset: 0 }
      const header = deserializeTCompactProtocol(reader) as unknown as PageHeader
      if (!(header.field_3 >= 0) || isConstant(header)) return true
      at += reader.offset + header.field_3
    }
    return false
  } catch {
    // If the file is damaged, the scan will say so.
    return true
  } finally {
    if (file !== undefined) fs.closeSync(file)
  }
}

function isConstant({ field_5: first, field_8: second }: PageHeader): boolean {
  if (DICTIONARY_ENCODINGS.includes(first?.field_2 ?? second?.field_4 ?? 0)) return false
  const { field_5: greatest, field_6: least } = first?.field_5 ?? second?.field_8 ?? {}
  return greatest !== undefined && least !== undefined && Buffer.compare(least, greatest) === 0
}
