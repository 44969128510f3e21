import { pipeline, Readable } from 'node:stream'
import { createGunzip } from 'node:zlib'
import type { Storage } from '../storage/index.js'
import type { FileSource } from '../table/index.js'

/** Small enough to be parsed on the main thread without holding it up. */
const CHUNK_BYTES = 64 * 1024
const LARGEST_READ = 4 * 2 ** 20
const GZIP_MAGIC = Buffer.of(0x1f, 0x8b)

/** Some writers record a wrong size in their manifests. A plain file's size was seen together with its version. */
export async function trueSizeOf(storage: Storage, { location, bytes, version }: FileSource): Promise<number> {
  return version ? bytes : ((await storage.stat(location))?.bytes ?? bytes)
}

/** A file in consecutive ranges. They grow, so that a header costs little and a whole file few requests. */
export async function* rangesOf(storage: Storage, { location, bytes }: FileSource): AsyncGenerator<Buffer> {
  for (let offset = 0, most = CHUNK_BYTES; offset < bytes; offset += most, most = Math.min(most * 4, LARGEST_READ)) {
    yield await storage.read(location, { offset, length: Math.min(most, bytes - offset) })
  }
}

/** A file's contents in small chunks, unpacked if it is a gzip file, whatever its name. */
export async function* contentsOf(storage: Storage, source: FileSource): AsyncGenerator<Buffer> {
  const ranges = rangesOf(storage, source)
  const { value: first } = await ranges.next()
  if (!first) return
  async function* stored(): AsyncGenerator<Buffer> {
    yield first
    for await (const range of ranges) {
      for (let at = 0; at < range.length; at += CHUNK_BYTES) {
        await new Promise(setImmediate)
        yield range.subarray(at, at + CHUNK_BYTES)
      }
    }
  }
  if (!GZIP_MAGIC.equals(first.subarray(0, GZIP_MAGIC.length))) return yield* stored()
  // A failure on either side also ends the iteration, which is where it is reported.
  yield* pipeline(Readable.from(stored()), createGunzip({ chunkSize: CHUNK_BYTES }), () => undefined)
}
