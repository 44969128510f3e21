import { randomBytes } from 'node:crypto'
import { deflateRawSync, inflateRawSync } from 'node:zlib'
import avsc from 'avsc'
import { decompressSnappy, decompressZstd } from 'hyparquet-compressors'
import { LRUCache } from 'lru-cache'
import { packedMapType } from './avro-packed.js'
import { type AvroRecordSchema, type AvroSchema, expand, isUnion } from './avro-schema.js'

// avsc decodes the values. The container is framed here, since avsc's streams drop the field ids from a schema.

export type AvroFile = Readonly<{
  /** With every name replaced by its definition. */
  schema: AvroRecordSchema
  metadata: Readonly<Record<string, Buffer>>
  /** The records of each block in turn. A record's properties are in the order of its fields. */
  blocks: Iterable<unknown[]>
}>

/** How values are to be given. */
type AvroForms = Readonly<{
  /** The fields within which a long is a bigint, if not all. Elsewhere it is a number, which is much faster. */
  exactLongs?: readonly string[]
  /** Whether an array of pairs with whole numbers for keys is a PackedMap. */
  packsMaps?: boolean
}>

const MAGIC = Buffer.from('Obj\x01', 'latin1')
const SYNC = { type: 'fixed', name: 'sync', size: 16 } as const
const CHECKSUM_BYTES = 4
const BLOCK_RECORDS = 128

const HEADER = avsc.Type.forSchema({
  type: 'record',
  name: 'header',
  fields: [
    { name: 'metadata', type: { type: 'map', values: 'bytes' } },
    { name: 'sync', type: SYNC },
  ],
})

const BLOCK = avsc.Type.forSchema({
  type: 'record',
  name: 'block',
  fields: [
    { name: 'count', type: 'long' },
    { name: 'data', type: 'bytes' },
    { name: 'sync', type: SYNC },
  ],
})

type Header = Readonly<{ metadata: Record<string, Buffer>; sync: Buffer }>
type AvroBlock = Readonly<{ count: number; data: Buffer; sync: Buffer }>

const BIG_LONG = avsc.types.LongType.__with({
  fromBuffer: (bytes: Buffer) => bytes.readBigInt64LE(),
  toBuffer: (value: bigint) => Buffer.from(BigInt64Array.of(value).buffer),
  fromJSON: BigInt,
  toJSON: Number,
  isValid: (value: unknown) => typeof value === 'bigint',
  compare: (a: bigint, b: bigint) => Math.sign(Number(a - b)),
})

type Codec = Readonly<{ schema: AvroRecordSchema; type: avsc.Type }>

const codecs = new LRUCache<string, Codec>({ max: 64 })

function codecOf(schemaText: string, forms: AvroForms): Codec {
  const key = `${forms.exactLongs} ${forms.packsMaps} ${schemaText}`
  let codec = codecs.get(key)
  if (!codec) {
    const schema = expand(JSON.parse(schemaText)) as AvroRecordSchema
    if (schema.type !== 'record') throw new Error('it does not hold records')
    codec = { schema, type: avsc.Type.forSchema(forAvsc(schema, forms) as avsc.Schema, { wrapUnions: false }) }
    codecs.set(key, codec)
  }
  return codec
}

/** Leaves out the names of types, and replaces those of fields that avsc refuses but other libraries write. */
function forAvsc(schema: AvroSchema, forms: AvroForms): unknown {
  if (isUnion(schema)) return schema.map((branch) => forAvsc(branch, forms))
  if (typeof schema === 'string') return schema
  switch (schema.type) {
    case 'record': {
      const fields = schema.fields.map(({ name, type, default: fallback }, i) => ({
        name: /^[a-z]\w*$/i.test(name) ? name : `_${i}`,
        type: forAvsc(type, forms.exactLongs?.includes(name) ? {} : forms),
        ...(fallback === null && isUnion(type) && isOfType(type[0], 'null') ? { default: null } : {}),
      }))
      return { type: 'record', fields }
    }
    case 'array': {
      const values = forms.packsMaps && mapValuesIn(schema.items)
      if (values) return packedMapType(forAvsc(values, forms) as avsc.Schema)
      return { type: 'array', items: forAvsc(schema.items, forms) }
    }
    case 'map':
      return { type: 'map', values: forAvsc(schema.values, forms) }
    case 'long':
      return forms.exactLongs ? 'long' : BIG_LONG
    default:
      return { ...schema, name: undefined, logicalType: undefined }
  }
}

function mapValuesIn(item: AvroSchema): AvroSchema | undefined {
  const [key, value, more] = isOfType(item, 'record') ? (item as AvroRecordSchema).fields : []
  return ['int', 'long'].some((type) => isOfType(key?.type, type)) && !more ? value?.type : undefined
}

const isOfType = (schema: AvroSchema | undefined, type: string): boolean =>
  typeof schema === 'object' && !isUnion(schema) && schema.type === type

export function cutShort(): never {
  throw new Error('it is cut short')
}

/** A value and the offset of its end. */
export type Taken<Value> = Readonly<{ value: Value; offset: number }>

export type AvroHeader = Omit<AvroFile, 'blocks'> &
  Readonly<{ takeBlock(bytes: Buffer, offset: number): Taken<unknown[]> | undefined }>

/** Like `takeBlock`, it gives undefined if the bytes end too soon. */
export function takeAvroHeader(bytes: Buffer, forms: AvroForms = {}): Taken<AvroHeader> | undefined {
  if (!bytes.subarray(0, MAGIC.length).equals(MAGIC)) throw new Error('it is not an Avro file')
  const { value: header, offset: end }: Taken<Header> = HEADER.decode(bytes, MAGIC.length)
  if (end < 0) return undefined
  const { schema, type } = codecOf(String(header.metadata['avro.schema']), forms)
  const compression = String(header.metadata['avro.codec'] ?? 'null')
  function takeBlock(from: Buffer, start: number): Taken<unknown[]> | undefined {
    const { value: block, offset }: Taken<AvroBlock> = BLOCK.decode(from, start)
    if (offset < 0) return undefined
    if (!block.sync.equals(header.sync)) throw new Error('a block has the wrong marker')
    return { value: recordsOf(type, decompress(block.data, compression), block.count), offset }
  }
  return { value: { schema, metadata: header.metadata, takeBlock }, offset: end }
}

export function readAvro(bytes: Buffer, forms?: AvroForms): AvroFile {
  const { value: header, offset: start } = takeAvroHeader(bytes, forms) ?? cutShort()
  function* blocks(): Generator<unknown[]> {
    for (let offset = start; offset < bytes.length; ) {
      const next = header.takeBlock(bytes, offset) ?? cutShort()
      yield next.value
      offset = next.offset
    }
  }
  return { schema: header.schema, metadata: header.metadata, blocks: blocks() }
}

function recordsOf(type: avsc.Type, data: Buffer, count: number): unknown[] {
  const records: unknown[] = []
  let offset = 0
  while (records.length < count) {
    const next = type.decode(data, offset)
    if (next.offset < 0) cutShort()
    records.push(next.value)
    offset = next.offset
  }
  if (offset !== data.length) throw new Error('a block is longer than its records')
  return records
}

function decompress(data: Buffer, compression: string): Buffer {
  switch (compression) {
    case 'null':
      return data
    case 'deflate':
      return inflateRawSync(data)
    case 'zstandard':
      return Buffer.from(decompressZstd(data))
    case 'snappy':
      return Buffer.from(decompressSnappy(data.subarray(0, -CHECKSUM_BYTES), snappyLength(data)))
    default:
      throw new Error(`its compression, ${compression}, is not supported`)
  }
}

/** A Snappy block begins with its full length, seven bits to a byte. */
function snappyLength(data: Buffer): number {
  const last = data.findIndex((byte) => byte < 0x80)
  return data.subarray(0, last + 1).reduceRight((length, byte) => length * 0x80 + (byte & 0x7f), 0)
}

export function writeAvro(
  schema: AvroRecordSchema,
  records: readonly object[],
  options: Pick<AvroForms, 'exactLongs'> & Readonly<{ metadata?: Readonly<Record<string, string>> }> = {},
): Buffer {
  const schemaText = JSON.stringify(schema)
  const { type } = codecOf(schemaText, options)
  const texts = Object.entries({ ...options.metadata, 'avro.schema': schemaText, 'avro.codec': 'deflate' })
  const sync = randomBytes(SYNC.size)
  const header: Header = { metadata: Object.fromEntries(texts.map(([key, text]) => [key, Buffer.from(text)])), sync }
  const blocks: Buffer[] = []
  for (let start = 0; start < records.length; start += BLOCK_RECORDS) {
    const encoded = records.slice(start, start + BLOCK_RECORDS).map((record) => type.toBuffer(record))
    blocks.push(BLOCK.toBuffer({ count: encoded.length, data: deflateRawSync(Buffer.concat(encoded)), sync }))
  }
  return Buffer.concat([MAGIC, HEADER.toBuffer(header), ...blocks])
}
