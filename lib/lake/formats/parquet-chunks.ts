import { type FileMetaData, parquetSchema, type SchemaElement, type SchemaTree } from 'hyparquet'
import { deserializeTCompactProtocol } from 'hyparquet/src/thrift.js'
import type { ByteRange } from '../storage/index.js'
import { type Bounds, compareValues, isFloat, signedFromBytes, type Value } from '../table/index.js'
import { type Footer, leavesOf, parseFooter, summarize } from './parquet-footer.js'
import { integerOf, isRepeated, primitiveOf, timeUnitOf } from './parquet-schema.js'

/** One top-level column in one row group. `data` and `bloomFilters` are numbers of parts. */
export type Chunk = Readonly<{ data: readonly number[]; bloomFilters: readonly number[]; bounds?: Bounds }>

/**
 * Where things are in a Parquet file. A part runs from the start of one thing to the start of the next, since some
 * writers understate a chunk's length, and most leave out that of a Bloom filter.
 */
export type ChunkMap = Readonly<{ parts: readonly ByteRange[]; rowGroups: readonly (readonly Chunk[])[] }>

type ColumnChunk = FileMetaData['row_groups'][number]['columns'][number]

// As parquet.thrift numbers them. hyparquet's own reading of statistics rounds decimals and times.
type RawStatistics = { field_1?: Uint8Array; field_2?: Uint8Array; field_5?: Uint8Array; field_6?: Uint8Array }
type RawFooter = { field_4: { field_1: { field_3?: { field_12?: RawStatistics } }[] }[] }

const MAGIC_BYTES = 4

/** `bytes` are all of the file from `footerOffset` on. */
export function mapFooter(location: string, bytes: Buffer, footerOffset: number): { footer: Footer; chunks: ChunkMap } {
  const metadata = parseFooter(location, bytes)
  return { footer: summarize(metadata), chunks: mapChunks(metadata, bytes, footerOffset) }
}

function mapChunks(metadata: FileMetaData, footer: Buffer, footerOffset: number): ChunkMap {
  const view = new DataView(footer.buffer, footer.byteOffset, footer.length)
  const raw = deserializeTCompactProtocol({ view, offset: 0 }) as unknown as RawFooter
  const edges = edgesOf(metadata, footerOffset)
  const partAt = new Map(edges.map((offset, part) => [offset, part]))
  const partsOf = (start: number, length: number): number[] => {
    const parts: number[] = []
    const end = Math.min(start + length, footerOffset)
    for (let part = partAt.get(start) ?? edges.length; (edges[part] ?? end) < end; part++) parts.push(part)
    return parts
  }
  const columns = parquetSchema(metadata).children.map((node) => ({ node, width: leavesOf(node).length }))
  const rowGroups = metadata.row_groups.map((group, g) => {
    let next = 0
    return columns.map(({ node, width }): Chunk => {
      const statistics = raw.field_4[g]?.field_1[next]?.field_3?.field_12
      const leaves = group.columns.slice(next, next + width)
      next += width
      return {
        data: leaves.flatMap((leaf) => partsOf(startOf(leaf), Number(leaf.meta_data?.total_compressed_size) || 1)),
        bloomFilters: leaves.flatMap(({ meta_data: meta }) => partsOf(Number(meta?.bloom_filter_offset), 1)),
        bounds: statistics && leaves[0] && boundsOf(node, leaves[0], statistics),
      }
    })
  })
  const parts = edges.slice(0, -1).map((offset, i) => ({ offset, length: (edges[i + 1] as number) - offset }))
  return { parts, rowGroups }
}

/** Some writers record zero for a page that is not there. */
function startOf({ meta_data: meta }: ColumnChunk): number {
  const offsets = [meta?.dictionary_page_offset, meta?.index_page_offset, meta?.data_page_offset].map(Number)
  return Math.min(...offsets.filter((offset) => offset >= MAGIC_BYTES))
}

function edgesOf({ row_groups: groups }: FileMetaData, footerOffset: number): number[] {
  const starts = groups
    .flatMap(({ columns }) => columns)
    .flatMap((leaf) => [
      startOf(leaf),
      leaf.meta_data?.bloom_filter_offset,
      leaf.column_index_offset,
      leaf.offset_index_offset,
    ])
    .map(Number)
    .filter((offset) => offset >= MAGIC_BYTES && offset < footerOffset)
  return [...new Set(starts), footerOffset].sort((a, b) => a - b)
}

function boundsOf(node: SchemaTree, { meta_data: meta }: ColumnChunk, raw: RawStatistics): Bounds | undefined {
  const { element } = node
  if (node.children.length > 0 || isRepeated(node)) return undefined
  // The older pair was ordered as signed whatever the type.
  const isOld = !raw.field_6 && (element.type === 'INT32' || element.type === 'INT64')
  const pair = isOld ? [raw.field_2, raw.field_1] : [raw.field_6, raw.field_5]
  const [lower, upper] = pair.map((bytes) => bytes && boundOf(Buffer.from(bytes), element))
  const isSound = lower !== undefined && upper !== undefined && !Number.isNaN(lower) && !Number.isNaN(upper)
  const nulls = meta?.statistics?.null_count
  return {
    mayBeNull: nulls !== 0n,
    mayBeNaN: isFloat(primitiveOf(element)),
    mayBeOrdinary: isSound || nulls !== meta?.num_values,
    ...(isSound && compareValues(lower, upper) <= 0 ? { lower, upper } : {}),
  }
}

/** Undefined for the types whose order writers do not agree on. */
function boundOf(bytes: Buffer, element: SchemaElement): Value | undefined {
  if (integerOf(element)?.isSigned === false) return undefined
  const fixed = <Result>(length: number, read: () => Result): Result | undefined =>
    bytes.length === length ? read() : undefined
  switch (`${primitiveOf(element).kind} ${element.type}`) {
    case 'int2 INT32':
    case 'int4 INT32':
    case 'date INT32':
      return fixed(4, () => bytes.readInt32LE())
    case 'numeric INT32':
      return fixed(4, () => BigInt(bytes.readInt32LE()))
    case 'int8 INT64':
    case 'numeric INT64':
      return fixed(8, () => bytes.readBigInt64LE())
    case 'timestamp INT64':
    case 'timestamptz INT64':
      return fixed(8, () => bytes.readBigInt64LE() * (timeUnitOf(element) === 'MILLIS' ? 1000n : 1n))
    case 'numeric FIXED_LEN_BYTE_ARRAY':
      return fixed(element.type_length ?? -1, () => signedFromBytes(bytes))
    case 'float4 FLOAT':
      return fixed(4, () => bytes.readFloatLE())
    case 'float8 DOUBLE':
      return fixed(8, () => bytes.readDoubleLE())
    case 'text BYTE_ARRAY':
      return element.converted_type === 'DECIMAL' || element.logical_type?.type === 'DECIMAL' ? undefined : bytes
    default:
      return undefined
  }
}
