// Apache DataSketches' compact Theta sketch, which is the smallest hashes of a column's values.

const SEED = 9001n
const [C1, C2] = [0x87c37b91114253d5n, 0x4cf5ad432745937fn]
const MAX_HASH = 2n ** 63n - 1n

/** The library's default. Estimates are then within about 3%, nineteen times in twenty. */
export const SKETCH_ENTRIES = 4096

const [SERIAL_VERSION, COMPACT_FAMILY] = [3, 3]
const FLAG = { readOnly: 2, empty: 4, compact: 8, ordered: 16 }

const wrap = (value: bigint): bigint => BigInt.asUintN(64, value)
const rotate = (word: bigint, bits: bigint): bigint => wrap(word << bits) | (word >> (64n - bits))
const scrambleLow = (word: bigint): bigint => wrap(rotate(wrap(word * C1), 31n) * C2)
const scrambleHigh = (word: bigint): bigint => wrap(rotate(wrap(word * C2), 33n) * C1)

function avalanche(word: bigint): bigint {
  const once = wrap((word ^ (word >> 33n)) * 0xff51afd7ed558ccdn)
  const twice = wrap((once ^ (once >> 33n)) * 0xc4ceb9fe1a85ec53n)
  return twice ^ (twice >> 33n)
}

const tail = Buffer.alloc(16)

/** The first half of MurmurHash3 for x64, 128 bits. */
function murmur3(bytes: Buffer, seed: bigint): bigint {
  let [low, high] = [seed, seed]
  const whole = bytes.length - (bytes.length % 16)
  for (let at = 0; at < whole; at += 16) {
    low = wrap((rotate(low ^ scrambleLow(bytes.readBigUInt64LE(at)), 27n) + high) * 5n + 0x52dce729n)
    high = wrap((rotate(high ^ scrambleHigh(bytes.readBigUInt64LE(at + 8)), 31n) + low) * 5n + 0x38495ab5n)
  }
  bytes.copy(tail.fill(0), 0, whole)
  low ^= scrambleLow(tail.readBigUInt64LE(0)) ^ BigInt(bytes.length)
  high ^= scrambleHigh(tail.readBigUInt64LE(8)) ^ BigInt(bytes.length)
  return wrap(avalanche(wrap(low + high)) + avalanche(wrap(low + high + high)))
}

/** Null for no bytes, which the library does not count. */
export const thetaHash = (bytes: Buffer): bigint | null => (bytes.length === 0 ? null : murmur3(bytes, SEED) >> 1n)

export type Sketch = Readonly<{ bytes: Buffer; estimate: number }>

/** `smallest` are a column's distinct hashes in order: all, or one more than a sketch holds. */
export function thetaSketch(smallest: readonly bigint[]): Sketch {
  const [entries, theta] = [smallest.slice(0, SKETCH_ENTRIES), smallest[SKETCH_ENTRIES]]
  const counts = entries.length > 0 ? [BigInt(entries.length)] : []
  const words = [...counts, ...(theta === undefined ? [] : [theta])]
  const flags = FLAG.readOnly | FLAG.compact | FLAG.ordered | (entries.length === 0 ? FLAG.empty : 0)
  const header = Buffer.of(1 + words.length, SERIAL_VERSION, COMPACT_FAMILY, 0, 0, flags, 0, 0)
  header.writeUInt16LE(Number(BigInt.asUintN(16, murmur3(Buffer.from(BigUint64Array.of(SEED).buffer), 0n))), 6)
  return {
    bytes: Buffer.concat([header, Buffer.from(BigUint64Array.from([...words, ...entries]).buffer)]),
    estimate: Math.round(entries.length * (Number(MAX_HASH) / Number(theta ?? MAX_HASH))),
  }
}
