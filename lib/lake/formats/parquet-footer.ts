import {
  type ColumnMetaData,
  type FileMetaData,
  parquetMetadata,
  parquetSchema,
  type SchemaElement,
  type SchemaTree,
} from 'hyparquet'
import { LRUCache } from 'lru-cache'
import { SqlError } from '../../common/errors/index.js'
import type { Storage } from '../storage/index.js'
import { type Field, type FileSource, signedFromBytes } from '../table/index.js'
import { trueSizeOf } from './chunks.js'
import { corrupt } from './corrupt.js'
import { type PlainChunk, plainChunksOf } from './parquet-pages.js'
import { decimalOf, integerOf, isWideDecimal, parquetFields } from './parquet-schema.js'

/** A file's columns. `key` is the same for files that DuckDB can read as one. */
export type ParquetLayout = Readonly<{ key: string; fields: readonly Field[] }>

/** What is worth keeping of a Parquet footer. */
export type Footer = Readonly<{
  layout: ParquetLayout
  /** The number of rows in each row group. */
  rowGroups: readonly number[]
  /** For each column: its greatest distance from zero, if it holds exact numbers and the statistics tell. */
  magnitudes: readonly (number | undefined)[]
  /** The columns, by position, that DuckDB fails on or would alter. */
  beyondEngine: readonly number[]
  /** The columns, by position, whose bounds DuckDB trusts although they may be wrong. */
  misleading: readonly number[]
  plainChunks: readonly PlainChunk[]
}>

const TAIL_BYTES = 64 * 1024
export const TRAILER_BYTES = 8

// Files of a table mostly share a layout, so they share the object too.
const layouts = new LRUCache<string, ParquetLayout>({ maxSize: 8 << 20, sizeCalculation: ({ key }) => key.length })
const footers = new LRUCache<string, Footer>({
  maxSize: 64 << 20,
  sizeCalculation: ({ rowGroups, magnitudes, plainChunks }, key) =>
    400 + key.length + 16 * (rowGroups.length + magnitudes.length) + 80 * plainChunks.length,
})

export async function readFooter(storage: Storage, source: FileSource): Promise<Footer> {
  const key = `${source.location}\0${source.version ?? source.bytes}`
  const footer = footers.get(key) ?? summarize(await readParquetMetadata(storage, source))
  footers.set(key, footer)
  return footer
}

export async function readParquetMetadata(storage: Storage, source: FileSource): Promise<FileMetaData> {
  const { location } = source
  const bytes = await trueSizeOf(storage, source)
  return parseFooter(location, await readFooterBytes(storage, location, bytes))
}

/** The file from where its footer begins. */
export async function readFooterBytes(storage: Storage, location: string, bytes: number): Promise<Buffer> {
  const readTail = (length: number): Promise<Buffer> => storage.read(location, { offset: bytes - length, length })
  const tail = await readTail(Math.min(bytes, TAIL_BYTES))
  const length = footerLength(location, tail, bytes)
  return length > tail.length ? readTail(length) : tail.subarray(-length)
}

/** With its trailer, which `tail` ends in. */
export function footerLength(location: string, tail: Buffer, fileBytes: number): number {
  const magic = tail.subarray(-4).toString('latin1')
  if (magic === 'PARE') throw new SqlError('feature_not_supported', `cannot read encrypted file "${location}"`)
  if (magic !== 'PAR1' || fileBytes < TRAILER_BYTES) {
    throw corrupt('Parquet file', location, 'it does not end in a Parquet footer')
  }
  const length = tail.readUInt32LE(tail.length - TRAILER_BYTES) + TRAILER_BYTES
  if (length > fileBytes) throw corrupt('Parquet file', location, 'its footer is longer than the file')
  return length
}

export function parseFooter(location: string, footer: Buffer): FileMetaData {
  try {
    const metadata = parquetMetadata(footer, { parsers: { stringFromBytes: (raw) => raw } })
    if (parquetSchema(metadata).children.length === 0) throw new Error('it has no columns')
    return metadata
  } catch (error) {
    throw corrupt('Parquet file', location, error)
  }
}

export const leavesOf = (node: SchemaTree): SchemaElement[] =>
  node.children.length === 0 ? [node.element] : node.children.flatMap(leavesOf)

export function summarize(metadata: FileMetaData): Footer {
  const root = parquetSchema(metadata)
  const key = JSON.stringify(metadata.schema.slice(1), keyPart)
  const layout = layouts.get(key) ?? { key, fields: parquetFields(root) }
  layouts.set(key, layout)

  let leafCount = 0
  const columns = root.children.map((node) =>
    leavesOf(node).map((element) => {
      const leaf = leafCount++
      return { element, chunks: metadata.row_groups.flatMap((group) => group.columns[leaf]?.meta_data ?? []) }
    }),
  )
  const unbound = hasOddMap(root)
  return {
    layout,
    rowGroups: metadata.row_groups.map((group) => Number(group.num_rows)),
    magnitudes: columns.map(([leaf], i) =>
      leaf && !root.children[i]?.children.length ? magnitudeOf(leaf) : undefined,
    ),
    beyondEngine: columns.flatMap((leaves, i) => (unbound || leaves.some(isBeyondEngine) ? [i] : [])),
    misleading: columns.flatMap((leaves, i) => (leaves.some(hasMisorderedBounds) ? [i] : [])),
    plainChunks: plainChunksOf(metadata, root.children.map(leavesOf)),
  }
}

/** DuckDB writes a column as required wherever it knows that no value is null, so a table's files differ in that. */
function keyPart(name: string, value: unknown): unknown {
  if (name === 'repetition_type') return value === 'REPEATED'
  return typeof value === 'bigint' ? `${value}` : value
}

type LeafColumn = Readonly<{ element: SchemaElement; chunks: readonly ColumnMetaData[] }>

/** DuckDB will not open a file with a map that has no values, or that has the annotation of its entries. */
function hasOddMap({ element, children }: SchemaTree): boolean {
  if (element.converted_type === 'MAP' && children[0]?.children.length !== 2) return true
  return (element.converted_type === 'MAP_KEY_VALUE' && children.length !== 2) || children.some(hasOddMap)
}

function isBeyondEngine({ element, chunks }: LeafColumn): boolean {
  const isFloat = element.type === 'FLOAT' || element.type === 'DOUBLE'
  return (
    isWideDecimal(element) ||
    chunks.some(({ codec, encodings }) => codec === 'LZ4' || (!isFloat && encodings?.includes('BYTE_STREAM_SPLIT')))
  )
}

/** Before parquet-mr 1.10, unsigned numbers and each byte of a text or a decimal were ordered as if they were signed. */
function hasMisorderedBounds({ element, chunks }: LeafColumn): boolean {
  // The format defines no order for these.
  if (element.type === 'INT96') return chunks.some(({ statistics }) => statistics?.max ?? statistics?.max_value)
  const isOld = ({ statistics }: ColumnMetaData): boolean =>
    statistics?.max !== undefined && statistics.max_value === undefined
  const isUnsigned = element.type?.endsWith('BYTE_ARRAY') || integerOf(element)?.isSigned === false
  return isUnsigned && chunks.some(isOld)
}

function magnitudeOf({ element, chunks }: LeafColumn): number | undefined {
  // The older pair of statistics was ordered as signed whatever the type.
  const signed = element.type?.startsWith('INT') && integerOf(element)?.isSigned !== false
  let greatest = 0
  for (const { statistics: stats, num_values: count } of chunks) {
    if (count === 0n || stats?.null_count === count) continue
    const bounds =
      stats?.min_value === undefined && signed ? [stats?.min, stats?.max] : [stats?.min_value, stats?.max_value]
    greatest = Math.max(greatest, ...bounds.map((bound) => Math.abs(numberOf(bound, element))))
  }
  return Number.isFinite(greatest) ? greatest : undefined
}

/** hyparquet scales some decimal statistics. Those that it leaves unscaled only overstate the magnitude. */
function numberOf(bound: unknown, element: SchemaElement): number {
  if (typeof bound === 'number' || typeof bound === 'bigint') return Number(bound)
  const decimal = decimalOf(element)
  return decimal && bound instanceof Uint8Array ? Number(signedFromBytes(bound)) / 10 ** decimal.scale : Number.NaN
}
