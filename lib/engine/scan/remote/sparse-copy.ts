import fs from 'node:fs/promises'
import { LRUCache } from 'lru-cache'
import { type ChunkMap, type Footer, footerLength, mapFooter, TRAILER_BYTES } from '../../../lake/formats/index.js'
import { type ByteRange, localStorage, mapConcurrently } from '../../../lake/storage/index.js'
import { type MergedRange, requestsFor } from './ranges.js'

/** The version of the remote file that a copy is of, and where that file's footer begins. */
export type RemoteFile = Readonly<{ location: string; version: string; footerOffset: number }>

type FooterAndChunks = Readonly<{ footer: Footer; chunks: ChunkMap }>

const LABEL_BYTES = 512
const PRESENT = 1
/** Roughly, in memory. */
const PART_BYTES = 500

const parsed = new LRUCache<string, FooterAndChunks>({
  maxSize: 64 << 20,
  sizeCalculation: ({ chunks }) => (chunks.parts.length + 1) * PART_BYTES,
})

async function contentsOf(origin: RemoteFile, readFooter: () => Promise<Buffer>): Promise<FooterAndChunks> {
  const key = JSON.stringify(origin)
  const contents = parsed.get(key) ?? mapFooter(origin.location, await readFooter(), origin.footerOffset)
  parsed.set(key, contents)
  return contents
}

/**
 * A local Parquet file with only some parts of a remote one:
 *
 *     the parts, each at its own offset or else a hole | a byte for each: is it there? | a label | the footer
 *
 * A part is marked only once it is on disk, and is never taken away, so that several writers need no lock. Were a
 * reader to stray into a hole, it would begin at a page header of zeros, which is an error.
 */
export class SparseCopy {
  static async create(path: string, origin: RemoteFile, footer: Buffer): Promise<SparseCopy> {
    const contents = await contentsOf(origin, async () => footer)
    const { version, footerOffset } = origin
    const label = Buffer.alloc(LABEL_BYTES, ' ')
    label.write(JSON.stringify({ version, footerOffset }))
    await writeTo(path, 'wx', async (file) => {
      await writeAt(file, Buffer.from('PAR1'), 0)
      await writeAt(file, Buffer.concat([label, footer]), footerOffset + contents.chunks.parts.length)
      await file.datasync()
    })
    return new SparseCopy(path, origin, contents.footer, contents.chunks)
  }

  /** Fails if the file is damaged. */
  static async open(path: string, location: string): Promise<SparseCopy> {
    const { size } = await fs.stat(path)
    const before = (end: number, length: number): Promise<Buffer> =>
      localStorage.read(path, { offset: end - length, length })
    const length = footerLength(location, await before(size, TRAILER_BYTES), size)
    const origin: RemoteFile = { location, ...JSON.parse(String(await before(size - length, LABEL_BYTES))) }
    const { footer, chunks } = await contentsOf(origin, () => before(size, length))
    if (origin.footerOffset + chunks.parts.length + LABEL_BYTES + length !== size) throw new Error('its size is wrong')
    return new SparseCopy(path, origin, footer, chunks)
  }

  private constructor(
    readonly path: string,
    readonly origin: RemoteFile,
    readonly footer: Footer,
    readonly chunks: ChunkMap,
  ) {}

  sizeOf(parts: readonly number[]): number {
    return parts.reduce((sum, part) => sum + (this.chunks.parts[part] as ByteRange).length, 0)
  }

  async missing(parts: readonly number[]): Promise<number[]> {
    const marks = await localStorage.read(this.path, {
      offset: this.origin.footerOffset,
      length: this.chunks.parts.length,
    })
    return parts.filter((part) => marks[part] !== PRESENT)
  }

  fill(spans: readonly MergedRange[], fetch: (range: ByteRange) => Promise<Buffer>): Promise<void> {
    return writeTo(this.path, 'r+', async (file) => {
      await mapConcurrently(spans.flatMap(requestsFor), async (range) =>
        writeAt(file, await fetch(range), range.offset),
      )
      await file.datasync()
      for (const { first, last } of spans) {
        await writeAt(file, Buffer.alloc(last - first + 1, PRESENT), this.origin.footerOffset + first)
      }
    })
  }
}

async function writeTo(path: string, flags: string, write: (file: fs.FileHandle) => Promise<void>): Promise<void> {
  const file = await fs.open(path, flags, 0o600)
  await write(file).finally(() => file.close())
}

/** A write can fall short without failing, as when the disk fills. */
async function writeAt(file: fs.FileHandle, bytes: Buffer, offset: number): Promise<void> {
  for (let done = 0; done < bytes.length; ) {
    done += (await file.write(bytes, done, bytes.length - done, offset + done)).bytesWritten
  }
}
