import {
  type AsyncBuffer,
  type FileMetaData,
  parquetReadObjects,
  parquetSchema,
  type SchemaElement,
  type SchemaTree,
} from 'hyparquet'
import { parseFloat16 } from 'hyparquet/src/convert.js'
import { compressors } from 'hyparquet-compressors'
import type { Storage } from '../storage/index.js'
import { decimalText, type FileSource, type StoredValue, signedFromBytes } from '../table/index.js'
import { corrupt } from './corrupt.js'
import { BATCH_ROWS, type DecodedFile } from './decoded-file.js'
import { readParquetMetadata } from './parquet-footer.js'
import {
  decimalOf,
  integerOf,
  isRepeated,
  isWideDecimal,
  mapEntries,
  parquetFields,
  primitiveOf,
  timeUnitOf,
  wrappedChild,
} from './parquet-schema.js'

type ParquetDecoder = (raw: unknown) => StoredValue
type ParquetGroup = Readonly<Record<string, unknown>>

// DuckDB has types of its own for these. Here they keep the form that they are stored in.
const ENGINE_ANNOTATIONS = ['VARIANT', 'GEOMETRY', 'GEOGRAPHY']

/** Reads a Parquet file with hyparquet, a row group at a time. `range` must begin and end with row groups. */
export async function readParquetRows(
  storage: Storage,
  source: FileSource,
  range?: Readonly<{ from: number; to: number }>,
): Promise<DecodedFile> {
  const metadata = await readParquetMetadata(storage, source)
  const root = parquetSchema({
    schema: metadata.schema.map((element) =>
      ENGINE_ANNOTATIONS.includes(element.logical_type?.type ?? '') ? unannotated(element) : element,
    ),
  })
  const file: AsyncBuffer = {
    byteLength: source.bytes,
    slice: async (offset, end = source.bytes) =>
      new Uint8Array(await storage.read(source.location, { offset, length: end - offset })).buffer,
  }
  async function* read(positions: readonly number[]): AsyncGenerator<StoredValue[][]> {
    const nodes = positions.map((position) => root.children[position] as SchemaTree)
    const decodeRow = groupDecoder(nodes)
    const columns = nodes.map(({ element }) => element.name)
    // hyparquet's own conversions round decimals and times, and make objects of maps, so it is shown no annotations.
    const bare = { ...metadata, schema: metadata.schema.map(unannotated) }
    try {
      for (const [rowStart, rowEnd] of rowGroupRanges(metadata)) {
        if (range && (rowStart < range.from || rowStart >= range.to)) continue
        const options = { file, metadata: bare, columns, rowStart, rowEnd, compressors, utf8: false, parsers: INT96 }
        const rows = columns.length > 0 ? await parquetReadObjects(options) : new Array(rowEnd - rowStart).fill({})
        for (let at = 0; at < rows.length; at += BATCH_ROWS) yield rows.slice(at, at + BATCH_ROWS).map(decodeRow)
      }
    } catch (error) {
      throw corrupt('Parquet file', source.location, error)
    }
  }
  return { fields: parquetFields(root), read }
}

const INT96 = { timestampFromNanoseconds: (nanos: bigint) => nanos / 1000n }

const unannotated = (element: SchemaElement): SchemaElement => ({
  ...element,
  converted_type: undefined,
  logical_type: undefined,
})

function* rowGroupRanges({ row_groups: groups }: FileMetaData): Generator<[number, number]> {
  let start = 0
  for (const group of groups) {
    const end = start + Number(group.num_rows)
    if (end > start) yield [start, end]
    start = end
  }
}

function groupDecoder(nodes: readonly SchemaTree[]): (raw: unknown) => StoredValue[] {
  const members = nodes.map((node) => ({ name: node.element.name, decode: decoderOf(node) }))
  return (raw) => members.map(({ name, decode }) => decode((raw as ParquetGroup)[name]))
}

function decoderOf(node: SchemaTree): ParquetDecoder {
  const one = node.children.length > 0 ? nestedDecoder(node) : primitiveDecoder(node.element)
  if (isRepeated(node)) return (raw) => Array.from((raw ?? []) as unknown[], one)
  return (raw) => (raw === null || raw === undefined ? null : one(raw))
}

function nestedDecoder(node: SchemaTree): ParquetDecoder {
  const child = mapEntries(node) ?? wrappedChild(node)
  if (!child) return groupDecoder(node.children)
  const decode = decoderOf(child)
  return (raw) => decode((raw as ParquetGroup)[child.element.name])
}

function primitiveDecoder(element: SchemaElement): ParquetDecoder {
  const unscaled = (raw: unknown): bigint => (raw instanceof Uint8Array ? signedFromBytes(raw) : BigInt(raw as number))
  const { kind } = primitiveOf(element)
  const integer = integerOf(element)
  const scale = decimalOf(element)?.scale ?? 0
  if (isWideDecimal(element)) return (raw) => Buffer.from(decimalText(unscaled(raw), scale))
  if (integer && !integer.isSigned && integer.bitWidth >= 32) {
    return (raw) => BigInt.asUintN(integer.bitWidth, BigInt(raw as number))
  }
  if (kind === 'numeric') return unscaled
  if (kind === 'interval') throw new Error('intervals cannot be read with its encoding')
  if (element.logical_type?.type === 'FLOAT16') return (raw) => parseFloat16(raw as Uint8Array) ?? null
  if (element.type !== 'INT96' && kind.startsWith('time')) {
    const unit = timeUnitOf(element)
    if (unit === 'MILLIS') return (raw) => BigInt(raw as number) * 1000n
    if (unit === 'NANOS' && kind === 'time') return (raw) => (raw as bigint) / 1000n
  }
  return (raw) => raw as StoredValue
}
