import { setMaxListeners } from 'node:events'
import { SqlError } from '../../../common/errors/index.js'
import { readFooterBytes } from '../../../lake/formats/index.js'
import {
  DiskCache,
  diskFailure,
  isRemote,
  mapConcurrently,
  remoteIdentity,
  type Storage,
  storageFor,
} from '../../../lake/storage/index.js'
import type { FileSource, ScanPlan, StorageSettings } from '../../../lake/table/index.js'
import { mergeParts } from './ranges.js'
import { chooseRowGroups } from './row-groups.js'
import { SparseCopy } from './sparse-copy.js'

/** The bytes of remote files that a scan has had from their store, and from the cache. */
export type Traffic = { fetchedBytes: number; cachedBytes: number }

/** However small a file is, fetching it takes about as long as fetching this much more of a large one. */
export const FILE_COST_BYTES = 256 * 2 ** 10

export const isCopied = ({ kind, location }: FileSource): boolean => kind === 'parquet' && isRemote(location)

/** Copies being made on this thread, so that the slices of a file fetch its footer once. */
const beingMade = new Map<string, Promise<unknown>>()

/** One scan's way to its files. It keeps its copies of remote Parquet files in the cache until it is closed. */
export class RemoteFiles {
  private readonly copies = new Map<string, SparseCopy>()
  private readonly leased: string[] = []
  private readonly underWay = new Set<Promise<unknown>>()
  private readonly closed = new AbortController()
  private readonly signal: AbortSignal

  constructor(
    private readonly settings: StorageSettings | undefined,
    signal: AbortSignal,
    readonly traffic: Traffic = { fetchedBytes: 0, cachedBytes: 0 },
  ) {
    this.signal = settings ? AbortSignal.any([signal, this.closed.signal]) : signal
    // Each request under way listens.
    if (settings) setMaxListeners(0, this.signal)
  }

  get cache(): DiskCache {
    return DiskCache.at(this.settings?.cache)
  }

  /** Its reads of a remote file are counted, end with the scan, and fail if the file is no longer at `version`. */
  storageOf({ location, version }: Pick<FileSource, 'location' | 'version'>): Storage {
    const storage = storageFor(location, this.settings)
    if (!isRemote(location)) return storage
    const read: Storage['read'] = async (file, range) => {
      const bytes = await storage.read(file, range, { version, signal: this.signal })
      this.traffic.fetchedBytes += bytes.length
      return bytes
    }
    return { ...storage, read, stat: (file) => storage.stat(file, this.signal) }
  }

  /** A copy that has at least the file's footer. */
  copyOf(source: FileSource): Promise<SparseCopy> {
    return this.tracked(async () => {
      const key = this.keyOf(source)
      const cached = await this.cachedCopy(source)
      if (cached) return cached
      if (beingMade.has(key)) return beingMade.get(key)?.then(() => this.copyOf(source)) as Promise<SparseCopy>
      const making = this.makeCopy(source).finally(() => beingMade.delete(key))
      beingMade.set(
        key,
        making.catch(() => undefined),
      )
      return making
    })
  }

  /** Sees to it that the copy has these parts. */
  fetch(source: FileSource, copy: SparseCopy, parts: readonly number[]): Promise<void> {
    return this.tracked(async () => {
      const missing = await copy.missing(parts)
      this.traffic.cachedBytes += copy.sizeOf(parts) - copy.sizeOf(missing)
      if (missing.length === 0) return
      const storage = this.storageOf(copy.origin)
      await this.cache.makeRoom(copy.sizeOf(missing))
      try {
        await copy.fill(mergeParts(copy.chunks.parts, missing), (range) => storage.read(source.location, range))
      } catch (error) {
        if (error instanceof SqlError && error.code === '40001') await this.cache.forget(this.keyOf(source))
        throw error
      }
    })
  }

  /** Whether the cache lacks no more than about `maxBytes` of the plan's data. Nothing is fetched to find out. */
  async lacksAtMost(plan: ScanPlan, maxBytes: number): Promise<boolean> {
    let lacking = 0
    const weigh = async (file: ScanPlan['files'][number]): Promise<void> => {
      if (lacking > maxBytes || !isCopied(file.source)) return
      const copy = await this.cachedCopy(file.source)
      const bytes = copy ? copy.sizeOf(await copy.missing(chooseRowGroups(copy, file, plan).parts)) : file.source.bytes
      if (bytes > 0) lacking += Math.max(bytes, FILE_COST_BYTES)
    }
    await mapConcurrently(plan.files, (file) => this.tracked(() => weigh(file)), this.signal)
    return lacking <= maxBytes
  }

  async close(): Promise<void> {
    if (!this.settings) return
    this.closed.abort(new SqlError('query_canceled', 'the scan has ended'))
    while (this.underWay.size > 0) await Promise.allSettled(this.underWay)
    await mapConcurrently(this.leased.splice(0), (leasedPath) => this.cache.release(leasedPath))
  }

  /** When one file fails, work on the others goes on, and may yet lease entries. */
  private async tracked<Result>(work: () => Promise<Result>): Promise<Result> {
    this.signal.throwIfAborted()
    const running = work()
    this.underWay.add(running)
    try {
      return await running
    } catch (error) {
      const isOfDisk = !(error instanceof SqlError) && (error as NodeJS.ErrnoException).syscall
      return isOfDisk ? diskFailure('use cache folder', this.cache.folder)(error as Error) : Promise.reject(error)
    } finally {
      this.underWay.delete(running)
    }
  }

  private keyOf(source: FileSource): string {
    return remoteIdentity(source, this.settings)
  }

  private async cachedCopy(source: FileSource): Promise<SparseCopy | undefined> {
    const key = this.keyOf(source)
    if (this.copies.has(key)) return this.copies.get(key)
    const leasedPath = await this.cache.acquire(key)
    if (!leasedPath) return undefined
    this.leased.push(leasedPath)
    const copy = await SparseCopy.open(leasedPath, source.location).catch(() => undefined)
    if (copy) this.copies.set(key, copy)
    else await this.cache.forget(key)
    return copy
  }

  private async makeCopy(source: FileSource): Promise<SparseCopy> {
    const { location } = source
    // Some writers record a wrong size in their manifests.
    const info = source.version ? source : await this.storageOf(source).stat(location)
    if (!info) throw new SqlError('undefined_file', `could not find file "${location}"`)
    const { bytes, version = '' } = info
    const footer = await readFooterBytes(this.storageOf({ location, version }), location, bytes)
    await this.cache.makeRoom(footer.length)
    const temporary = await this.cache.newFile()
    this.leased.push(temporary)
    const copy = await SparseCopy.create(temporary, { location, version, footerOffset: bytes - footer.length }, footer)
    // A file that could outgrow the cache by itself is not kept, so that each piece of it goes once it has been read.
    if (bytes > this.cache.maxBytes / 2 || (await this.cache.publish(temporary, this.keyOf(source)))) return copy
    return (await this.cachedCopy(source)) ?? copy
  }
}
