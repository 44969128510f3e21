// Writes Puffin files. A deletion vector is the one blob of its file: a 64-bit Roaring bitmap, in its portable format.
import { crc32 } from 'node:zlib'
import { stringify } from 'lossless-json'
import type { ByteRange } from '../storage/index.js'
import { LOCATORS } from '../table/index.js'
import { CONTAINER_VALUES, COOKIE_WITHOUT_RUNS, MAX_ARRAY_CARDINALITY, VECTOR_MAGIC } from './deletion-vector.js'

const PUFFIN_MAGIC = Buffer.from('PFA1')

const littleEndian = (...words: number[]): Buffer => Buffer.from(Uint32Array.from(words).buffer)
const bigEndian = (word: number): Buffer => littleEndian(word).swap32()

/** The footer gives each blob's description, with its place in the file. */
export function puffinFile(
  blobs: readonly Readonly<{ bytes: Buffer; description: object }>[],
): Readonly<{ bytes: Buffer; footerBytes: number }> {
  let end = PUFFIN_MAGIC.length
  const placed = blobs.map(({ bytes: { length }, description }) => {
    end += length
    return { ...description, offset: end - length, length }
  })
  const payload = Buffer.from(stringify({ blobs: placed }) as string)
  const footer = Buffer.concat([PUFFIN_MAGIC, payload, littleEndian(payload.length, 0), PUFFIN_MAGIC])
  return {
    bytes: Buffer.concat([PUFFIN_MAGIC, ...blobs.map(({ bytes }) => bytes), footer]),
    footerBytes: footer.length,
  }
}

/** The positions must be distinct and ascending. The range is that of the blob. */
export function deletionVectorFile(positions: readonly number[], dataFile: string): ByteRange & { bytes: Buffer } {
  const bitmaps = runsOf(positions, 2 ** 32)
  const body = Buffer.concat([
    bigEndian(VECTOR_MAGIC),
    littleEndian(bitmaps.length, 0),
    ...bitmaps.flatMap(({ key, values }) => [littleEndian(key), roaringBitmap(values)]),
  ])
  const blob = Buffer.concat([bigEndian(body.length), body, bigEndian(crc32(body))])
  const range = { offset: PUFFIN_MAGIC.length, length: blob.length }
  const description = {
    type: 'deletion-vector-v1',
    fields: [LOCATORS.position.id],
    // Neither is known until the commit.
    'snapshot-id': -1,
    'sequence-number': -1,
    properties: { 'referenced-data-file': dataFile, cardinality: String(positions.length) },
  }
  return { ...range, bytes: puffinFile([{ bytes: blob, description }]).bytes }
}

/** Splits ascending numbers by their quotient, and keeps their remainders. */
function runsOf(numbers: readonly number[], span: number): { key: number; values: number[] }[] {
  const runs: { key: number; values: number[] }[] = []
  for (const number of numbers) {
    const key = Math.floor(number / span)
    if (runs.at(-1)?.key !== key) runs.push({ key, values: [] })
    runs.at(-1)?.values.push(number % span)
  }
  return runs
}

function roaringBitmap(numbers: readonly number[]): Buffer {
  const runs = runsOf(numbers, CONTAINER_VALUES)
  const containers = runs.map(({ values }) => containerOf(values))
  const headers = runs.map(({ key, values }) => key + (values.length - 1) * CONTAINER_VALUES)
  let end = 8 + 8 * runs.length
  const offsets = containers.map(({ length }) => {
    end += length
    return end - length
  })
  return Buffer.concat([littleEndian(COOKIE_WITHOUT_RUNS, runs.length, ...headers, ...offsets), ...containers])
}

function containerOf(values: readonly number[]): Buffer {
  if (values.length <= MAX_ARRAY_CARDINALITY) return Buffer.from(Uint16Array.from(values).buffer)
  const bits = Buffer.alloc(CONTAINER_VALUES / 8)
  for (const value of values) bits[value >> 3] = (bits[value >> 3] as number) | (1 << (value & 7))
  return bits
}
