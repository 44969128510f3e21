const rotate = (word: number, bits: number): number => (word << bits) | (word >>> (32 - bits))

const scramble = (word: number): number => Math.imul(rotate(Math.imul(word, 0xcc9e2d51), 15), 0x1b873593)

/** MurmurHash3 for x86, 32 bits, with seed 0: the hash that buckets are defined by. */
export function murmur3(bytes: Buffer): number {
  const tail = bytes.length % 4
  let hash = 0
  for (let offset = 0; offset < bytes.length - tail; offset += 4) {
    hash = (Math.imul(rotate(hash ^ scramble(bytes.readInt32LE(offset)), 13), 5) + 0xe6546b64) | 0
  }
  if (tail > 0) hash ^= scramble(bytes.readUIntLE(bytes.length - tail, tail))
  hash ^= bytes.length
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b)
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35)
  return hash ^ (hash >>> 16)
}
