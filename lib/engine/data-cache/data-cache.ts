import { LRUCache } from 'lru-cache'
import { type CacheFigures, MEGABYTE } from '../../common/limits/index.js'
import type { Catalog } from '../../lake/catalog/index.js'
import { DiskCache } from '../../lake/storage/index.js'
import type { CacheSettings, FileSource, ScanPlan } from '../../lake/table/index.js'
import { type CopyCandidates, type CopySizes, MAX_COPIES } from './attachments.js'
import { ConversionQueue } from './conversion-queue.js'
import { GROWTH } from './convert.js'
import { nameOf, type OriginalFile } from './copy-key.js'
import { Indexes } from './indexes.js'
import { Pins } from './pins.js'

/** Each copy costs a query a little, so many small files are read sooner as they are. */
const LEAST_BYTES = { parquet: MEGABYTE, decoded: MEGABYTE / 8 }
const MAX_SMALL_FILES = 16
const MAX_REMEMBERED = 20_000
const READS_TO_CONVERT = 3
/** For each of two processes. It comes out of the memory that the gateway keeps for itself. */
const CONVERTER_MEMORY = 384 * MEGABYTE

export type DataCacheOptions = Readonly<{
  catalog: Catalog
  cache?: CacheSettings
  /** What there is for queries. */
  memory: number
  onFailure?(error: Error): void
}>

/** The files that one run may read from copies. `used` is told which copies it found. */
export type CacheLease = Readonly<{ candidates: CopyCandidates; used(sizes: CopySizes): void }>

/** A file's reads without a copy. Each conversion needs more, so that files that do not fit stop evicting each other. */
type ReadCount = { reads: number; needed: number }

/** Decides which files get a copy in DuckDB's own format, and which scans read it. */
export class DataCache {
  readonly pins: Pins
  readonly indexes: Indexes
  /** Files that were read from a copy, and files that might have been. */
  readonly #totals = { hits: 0, misses: 0 }
  /** Of the copies that were there when they were last wanted. */
  readonly #sizes = new LRUCache<string, number>({ max: MAX_REMEMBERED })
  readonly #settings: CacheSettings
  readonly #disk: DiskCache
  readonly #queue: ConversionQueue
  readonly #awaited: ConversionQueue
  readonly #readCounts = new LRUCache<string, ReadCount>({ max: MAX_REMEMBERED, ttl: 3_600_000 })
  readonly #onFailure: (error: Error) => void

  constructor({ catalog, cache = {}, memory, onFailure = () => {} }: DataCacheOptions) {
    this.#disk = DiskCache.at(cache)
    this.#settings = { folder: this.#disk.folder, maxBytes: this.#disk.maxBytes }
    const share = Math.min(CONVERTER_MEMORY, Math.floor(memory / 4))
    this.#queue = new ConversionQueue(this.#settings, share, 'low')
    this.#awaited = new ConversionQueue(this.#settings, share, 'normal')
    this.#onFailure = onFailure
    const queues = { background: this.#queue, awaited: this.#awaited }
    this.indexes = new Indexes(this.#disk, queues)
    this.pins = new Pins(catalog, this.#disk, queues, onFailure)
  }

  get figures(): CacheFigures[] {
    const bytes = [...this.#sizes.values()].reduce((sum, size) => sum + size, 0)
    const data = { name: 'data', entries: this.#sizes.size, bytes, maxBytes: this.#disk.maxBytes, ...this.#totals }
    return [data, this.indexes.figures]
  }

  /** For one run of a fragment that has these scans. Neither they nor its SQL ever name a copy. */
  lease(scans: readonly ScanPlan[]): CacheLease | undefined {
    this.pins.watch()
    const byLocation = new Map(
      scans.flatMap((scan) => this.#worthCopies(scan)).map((one) => [one.source.location, one]),
    )
    // A copy is found by its file's location, so it must suit every scan of that file.
    for (const { source } of byLocation.size > 0 ? scans.flatMap(({ files }) => files) : []) {
      const candidate = byLocation.get(source.location)?.source ?? source
      if (candidate !== source && nameOf(candidate) !== nameOf(source)) byLocation.delete(source.location)
    }
    if (byLocation.size === 0) return undefined
    const originals = [...byLocation.values()].sort((a, b) => b.source.bytes - a.source.bytes).slice(0, MAX_COPIES)
    return {
      candidates: { cache: this.#settings, originals },
      used: (sizes) => this.#count(originals, sizes),
    }
  }

  async close(): Promise<void> {
    this.#queue.close()
    this.#awaited.close()
    await this.pins.close()
  }

  #worthCopies({ files, storage }: ScanPlan): OriginalFile[] {
    const isWorth = (source: FileSource): boolean =>
      source.bytes >= LEAST_BYTES[source.kind === 'parquet' ? 'parquet' : 'decoded'] ||
      (files.length <= MAX_SMALL_FILES && this.pins.has(source))
    return files.filter(({ source }) => isWorth(source)).map(({ source }) => ({ source, storage }))
  }

  #count(originals: readonly OriginalFile[], used: CopySizes): void {
    this.#totals.hits += used.size
    this.#totals.misses += originals.length - used.size
    // Of a query's files, no more are converted than can stay in the cache together.
    let room = this.#disk.maxBytes / 2
    for (const original of originals) {
      const { location, bytes } = original.source
      const fits = bytes * GROWTH <= room
      if (fits) room -= bytes * GROWTH
      this.#sizes.set(location, used.get(location))
      if (used.has(location)) continue
      if (this.pins.has(original.source)) this.pins.renew(original.source).catch(this.#onFailure)
      else if (fits) this.#noteRead(original)
    }
  }

  #noteRead(original: OriginalFile): void {
    const { location, version } = original.source
    const key = `${version} ${nameOf(original.source)}`
    const count = this.#readCounts.get(key) ?? { reads: 0, needed: READS_TO_CONVERT }
    this.#readCounts.set(key, count)
    if (++count.reads < count.needed || this.#queue.isFull) return
    const { needed } = count
    count.needed = Infinity
    void this.#queue.add(original).then((failure) => {
      Object.assign(count, { reads: 0, needed: needed * (failure ? 16 : 2) })
      if (failure) this.#onFailure(new Error(`could not cache file "${location}": ${failure}`))
    })
  }
}
