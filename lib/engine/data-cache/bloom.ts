// A Bloom filter of one column of one file. Each value sets a few bits of one 64-bit word, which its MD5 picks.
import { createHash } from 'node:crypto'
import { crc32 } from 'node:zlib'
import type { Field, Value } from '../../lake/table/index.js'

/** About one file in 200 is read in vain. */
export const BYTES_PER_VALUE = 2
const BITS_SET = 5
const WORD_BYTES = 8
const CHECKSUM_BYTES = 4

/** For each type that can be indexed: SQL for the same text that `textOf` gives. */
const TEXT_SQL: Readonly<Record<string, (column: string) => string>> = {
  int4: (column) => column,
  int8: (column) => column,
  text: (column) => column,
  uuid: (column) => `replace(CAST(${column} AS VARCHAR), '-', '')`,
  date: (column) => `${column} - DATE '1970-01-01'`,
  timestamp: (column) => `epoch_us(${column})`,
  timestamptz: (column) => `epoch_us(${column})`,
}

export const isIndexable = ({ type }: Field): boolean => type.kind in TEXT_SQL && !('nanos' in type && type.nanos)

function textOf(value: Value, { type }: Field): Uint8Array | string {
  if (!(value instanceof Uint8Array)) return String(value)
  return type.kind === 'uuid' ? Buffer.from(value).toString('hex') : value
}

/** The first eight bytes of the MD5, little-endian. */
export const hashSql = (column: string, { type }: Field): string =>
  `md5_number_upper(CAST(${TEXT_SQL[type.kind]?.(column)} AS VARCHAR))`

export const hashOf = (value: Value, field: Field): bigint =>
  createHash('md5').update(textOf(value, field)).digest().readBigUInt64LE()

export class BloomFilter {
  private constructor(private readonly words: Buffer) {}

  static sizedFor(values: number): BloomFilter {
    return new BloomFilter(Buffer.alloc(Math.ceil((values * BYTES_PER_VALUE + 1) / WORD_BYTES) * WORD_BYTES))
  }

  /** Undefined if the bytes are damaged, or were stored under another key. */
  static from(bytes: Buffer, key: string): BloomFilter | undefined {
    const words = bytes.subarray(CHECKSUM_BYTES)
    return words.length > 0 && bytes.readUInt32LE() === crc32(words, crc32(key)) ? new BloomFilter(words) : undefined
  }

  get size(): number {
    return this.words.length
  }

  toBytes(key: string): Buffer {
    return Buffer.concat([Buffer.from(Uint32Array.of(crc32(this.words, crc32(key))).buffer), this.words])
  }

  add(hash: bigint): void {
    for (const bit of this.bitsOf(hash)) this.words[bit >>> 3] = (this.words[bit >>> 3] as number) | (1 << (bit & 7))
  }

  mightHave(hash: bigint): boolean {
    return this.bitsOf(hash).every((bit) => (this.words[bit >>> 3] as number) & (1 << (bit & 7)))
  }

  private bitsOf(hash: bigint): number[] {
    const word = Number(hash >> 32n) % (this.words.length / WORD_BYTES)
    const picks = Number(BigInt.asUintN(32, hash))
    const bits: number[] = []
    for (let i = 0; i < BITS_SET; i++) bits.push(word * 64 + ((picks >>> (6 * i)) & 63))
    return bits
  }
}
