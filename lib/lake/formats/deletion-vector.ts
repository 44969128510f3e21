import { crc32 } from 'node:zlib'
import { corrupt } from './corrupt.js'

export const VECTOR_MAGIC = 0xd1d33964
const COOKIE_WITH_RUNS = 12347
export const COOKIE_WITHOUT_RUNS = 12346
export const MAX_ARRAY_CARDINALITY = 4096
export const CONTAINER_VALUES = 65536
/** A bitmap with runs and fewer containers than this has no table of offsets. */
const MIN_CONTAINERS_FOR_OFFSETS = 4

/** The row positions in a Puffin file's `deletion-vector-v1` blob, a container's worth at a time. */
export function* readDeletionVector(blob: Buffer, location: string): Generator<number[]> {
  try {
    const body = blob.subarray(4, -4)
    if (blob.readUInt32BE(0) !== body.length || body.readUInt32BE(0) !== VECTOR_MAGIC) throw new Error('bad header')
    if (blob.readUInt32BE(blob.length - 4) !== crc32(body)) throw new Error('bad checksum')
    const input = new BitmapCursor(body.subarray(4))
    for (let bitmaps = input.take(8).readBigUInt64LE(); bitmaps > 0n; bitmaps--) {
      yield* roaringBitmap(input, input.uint32() * 2 ** 32)
    }
  } catch (error) {
    throw corrupt('deletion vector in', location, error)
  }
}

class BitmapCursor {
  private offset = 0

  constructor(private readonly bytes: Buffer) {}

  take(length: number): Buffer {
    this.offset += length
    if (this.offset > this.bytes.length) throw new Error('it is cut short')
    return this.bytes.subarray(this.offset - length, this.offset)
  }

  uint16(): number {
    return this.take(2).readUInt16LE()
  }

  uint32(): number {
    return this.take(4).readUInt32LE()
  }
}

const hasBit = (bits: Buffer, index: number): boolean => (((bits[index >> 3] ?? 0) >> (index & 7)) & 1) === 1

/** Follows the portable format of the RoaringFormatSpec. */
function* roaringBitmap(input: BitmapCursor, base: number): Generator<number[]> {
  const cookie = input.uint32()
  const hasRuns = (cookie & 0xffff) === COOKIE_WITH_RUNS
  if (!hasRuns && cookie !== COOKIE_WITHOUT_RUNS) throw new Error('it holds no Roaring bitmap')
  const count = hasRuns ? (cookie >>> 16) + 1 : input.uint32()
  const runFlags = input.take(hasRuns ? Math.ceil(count / 8) : 0)
  const headers = new BitmapCursor(input.take(4 * count))
  if (!hasRuns || count >= MIN_CONTAINERS_FOR_OFFSETS) input.take(4 * count)
  for (let i = 0; i < count; i++) {
    const first = base + headers.uint16() * CONTAINER_VALUES
    const cardinality = headers.uint16() + 1
    const values = hasBit(runFlags, i) ? runContainer(input) : plainContainer(input, cardinality)
    if (values.length !== cardinality) throw new Error('a container has the wrong number of values')
    yield values.map((value) => first + value)
  }
}

function runContainer(input: BitmapCursor): number[] {
  const values: number[] = []
  for (let runs = input.uint16(); runs > 0 && values.length <= CONTAINER_VALUES; runs--) {
    const start = input.uint16()
    const last = start + input.uint16()
    for (let value = start; value <= last; value++) values.push(value)
  }
  return values
}

function plainContainer(input: BitmapCursor, cardinality: number): number[] {
  if (cardinality <= MAX_ARRAY_CARDINALITY) return Array.from({ length: cardinality }, () => input.uint16())
  const bits = input.take(CONTAINER_VALUES / 8)
  const values: number[] = []
  for (let value = 0; value < CONTAINER_VALUES; value++) if (hasBit(bits, value)) values.push(value)
  return values
}
