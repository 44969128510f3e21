import { createHash } from 'node:crypto'
import fs from 'node:fs/promises'
import { deserialize, serialize } from 'node:v8'
import duckdb from '@duckdb/node-bindings'
import { LRUCache } from 'lru-cache'
import { type CacheFigures, MEGABYTE } from '../../common/limits/index.js'
import { DiskCache } from '../../lake/storage/index.js'
import type { CacheSettings } from '../../lake/table/index.js'

const MAX_BYTES = 128 * MEGABYTE
/** What the objects around a partial result, and the digest of one of its files, take in memory. */
const [OVERHEAD_BYTES, FILE_BYTES] = [256, 64]
const CHECKSUM_BYTES = 32

/** The result of a partial fragment for one group: the digests of its files, and its rows as the engine packed them. */
export type PartialResult = Readonly<{ files: readonly string[]; rows: number; packed: Uint8Array }>

export const sizeOf = (partials: readonly PartialResult[]): number =>
  partials.reduce((sum, { files, packed }) => sum + OVERHEAD_BYTES + files.length * FILE_BYTES + packed.length, 1)

/** The number is that of the format, and of what the workers' own functions compute. */
const diskKey = (key: string): string => `partials 1 ${duckdb.library_version()} ${key}`

const checksumOf = (key: string, body: Uint8Array): Buffer => createHash('sha256').update(key).update(body).digest()

/** The latest partial results of each fragment. Those that leave memory are still in the disk cache. */
export class PartialStore {
  readonly #memory = new LRUCache<string, readonly PartialResult[]>({ maxSize: MAX_BYTES, sizeCalculation: sizeOf })
  readonly #disk: DiskCache
  readonly #unsaved = new Set<string>()
  #saving: Promise<void> = Promise.resolve()

  constructor(settings?: CacheSettings) {
    this.#disk = DiskCache.at(settings)
  }

  get figures(): Pick<CacheFigures, 'entries' | 'bytes' | 'maxBytes'> {
    const entries = [...this.#memory.values()].reduce((sum, partials) => sum + partials.length, 0)
    return { entries, bytes: this.#memory.calculatedSize, maxBytes: MAX_BYTES }
  }

  /** A disk that fails only costs the time to compute again, here and in `set`. */
  async get(key: string): Promise<readonly PartialResult[] | undefined> {
    const known = this.#memory.get(key)
    if (known) return known
    const saved = await this.#load(key).catch(() => undefined)
    if (saved && !this.#memory.has(key)) this.#memory.set(key, saved)
    return saved
  }

  set(key: string, partials: readonly PartialResult[]): void {
    this.#memory.set(key, partials)
    if (this.#unsaved.has(key)) return
    this.#unsaved.add(key)
    this.#saving = this.#saving.then(() => this.#save(key)).catch(() => undefined)
  }

  close(): Promise<void> {
    return this.#saving
  }

  async #load(key: string): Promise<readonly PartialResult[] | undefined> {
    const link = await this.#disk.acquire(diskKey(key))
    if (!link) return undefined
    const bytes = await fs.readFile(link).finally(() => this.#disk.release(link))
    const body = bytes.subarray(CHECKSUM_BYTES)
    if (checksumOf(key, body).equals(bytes.subarray(0, CHECKSUM_BYTES))) return deserialize(body)
    await this.#disk.forget(diskKey(key))
    return undefined
  }

  async #save(key: string): Promise<void> {
    this.#unsaved.delete(key)
    const partials = this.#memory.peek(key)
    const body = partials && serialize(partials)
    if (!body || body.length > this.#disk.maxBytes / 4) return
    await this.#disk.makeRoom(body.length)
    const written = await this.#disk.newFile()
    try {
      await fs.writeFile(written, [checksumOf(key, body), body])
      await this.#disk.forget(diskKey(key))
      await this.#disk.publish(written, diskKey(key))
    } finally {
      await this.#disk.release(written)
    }
  }
}
