import { SqlError } from '../../common/errors/index.js'
import { formatSize } from '../../common/limits/index.js'
import type { Catalog, Listing } from '../../lake/catalog/index.js'
import type { DiskCache } from '../../lake/storage/index.js'
import type { FileSource, Predicate, Table } from '../../lake/table/index.js'
import { type ConversionQueue, type Queues, unlessAborted } from './conversion-queue.js'
import { GROWTH } from './convert.js'
import { copyKey, nameOf, type OriginalFile } from './copy-key.js'
import { pinFilter, pinnedTables } from './pin-entries.js'

const CHECK_MILLIS = 1000

type Pin = Readonly<{ key: string; leasedPath: string; bytes: number }>

/** Keeps the copies of the tables that are SET CACHED. The cache never evicts a leased entry. */
export class Pins {
  /** By the name of the original. */
  readonly #pins = new Map<string, Pin>()
  readonly #closed = new AbortController()
  readonly #timer = setInterval(() => this.#isWatching && this.check(), CHECK_MILLIS).unref()
  #isWatching = true
  #seen: Listing | undefined
  #checking: Promise<void> | undefined
  readonly #holds = { taken: 0, ended: 0 }

  constructor(
    private readonly catalog: Catalog,
    private readonly cache: DiskCache,
    private readonly queues: Queues,
    private readonly onFailure: (error: Error) => void,
  ) {}

  has(source: FileSource): boolean {
    return this.#pins.has(nameOf(source))
  }

  /** Has the warehouse looked at soon. While nothing is pinned, an idle gateway leaves it alone. */
  watch(): void {
    this.#isWatching = true
  }

  /** Until the returned function is called, nothing is let go: the warehouse does not yet say what a statement pins. */
  hold(): () => void {
    this.#holds.taken++
    return () => {
      this.#holds.ended++
      this.#seen = undefined
      this.watch()
    }
  }

  /** Resolves once the files that may pass the filter are converted, to the reasons why some could not be. */
  async pin(table: Table, filter: Predicate, signal: AbortSignal): Promise<string[]> {
    const originals = await filesOf(table, filter, signal)
    return this.#pinAll(table, originals, this.queues.awaited, signal)
  }

  /** Lets go of a copy that turned out to be missing or damaged, and has it made again. */
  async renew(source: FileSource): Promise<void> {
    const pin = this.#pins.get(nameOf(source))
    if (!pin || (await this.cache.has(pin.key))) return
    await this.#unpin(nameOf(source))
    this.#seen = undefined
  }

  /** Pins the files that are new, and lets go of those that are no longer wanted. */
  check(): Promise<void> {
    this.#checking ??= this.#reconcile()
      .catch((error) => this.#closed.signal.aborted || this.onFailure(error))
      .then(() => {
        this.#checking = undefined
      })
    return this.#checking
  }

  async close(): Promise<void> {
    clearInterval(this.#timer)
    this.#closed.abort()
    await this.#checking
    for (const name of [...this.#pins.keys()]) await this.#unpin(name)
  }

  async #reconcile(): Promise<void> {
    const { signal } = this.#closed
    const { ended } = this.#holds
    const isHeld = (): boolean => this.#holds.taken > ended
    const listing = await this.catalog.list()
    const tables = pinnedTables(listing)
    this.#isWatching = tables.length > 0 || isHeld()
    if (listing === this.#seen) return
    this.#seen = isHeld() ? undefined : listing
    const wanted = new Map<Table, OriginalFile[]>()
    for (const { definition, condition } of tables) {
      const table = await this.catalog.open(definition)
      const filter = pinFilter(condition, table.definition)
      wanted.set(table, await filesOf(table, filter, signal))
    }
    const names = new Set([...wanted.values()].flat().map(({ source }) => nameOf(source)))
    for (const name of [...this.#pins.keys()]) if (!names.has(name) && !isHeld()) await this.#unpin(name)
    for (const [table, originals] of wanted)
      await this.#pinAll(table, originals, this.queues.background, signal).catch(this.onFailure)
  }

  async #pinAll(
    { definition }: Table,
    originals: readonly OriginalFile[],
    queue: ConversionQueue,
    signal: AbortSignal,
  ): Promise<string[]> {
    const lacking = originals.filter((one) => !this.has(one.source) || this.#isOutdated(one))
    const bytes = [...this.#pins.values(), ...lacking.map(({ source }) => source)].reduce(
      (sum, one) => sum + one.bytes,
      0,
    )
    if (lacking.length > 0 && bytes * GROWTH > this.cache.maxBytes) {
      throw new SqlError('disk_full', `table "${definition.name}" does not fit the cache`, {
        detail: `The pinned files would take about ${Math.ceil(bytes * GROWTH)} bytes of ${formatSize(this.cache.maxBytes)}.`,
        hint: 'Raise cache.size, or cache a part of the table with WHERE.',
      })
    }
    const failures: string[] = []
    for (const original of lacking) {
      const failure = await unlessAborted(this.#pinOne(original, queue), signal)
      if (failure) failures.push(`could not cache file "${original.source.location}": ${failure}`)
    }
    return failures
  }

  #isOutdated(original: OriginalFile): boolean {
    return original.source.version !== undefined && this.#pins.get(nameOf(original.source))?.key !== copyKey(original)
  }

  async #pinOne(original: OriginalFile, queue: ConversionQueue): Promise<string | undefined> {
    const name = nameOf(original.source)
    const key = copyKey(original)
    if (!key) return 'it is gone'
    const failure = (await this.cache.has(key)) ? undefined : await queue.add(original)
    const leasedPath = failure ? undefined : await this.cache.acquire(key)
    if (!leasedPath) return failure ?? 'its copy was evicted'
    const before = this.#pins.get(name)
    this.#pins.set(name, { key, leasedPath, bytes: original.source.bytes })
    if (before) await this.cache.release(before.leasedPath)
    return undefined
  }

  async #unpin(name: string): Promise<void> {
    const pin = this.#pins.get(name)
    this.#pins.delete(name)
    if (pin) await this.cache.release(pin.leasedPath)
  }
}

async function filesOf(table: Table, filter: Predicate, signal: AbortSignal): Promise<OriginalFile[]> {
  // A scan of no columns would list no files.
  const columns = table.definition.columns.slice(0, 1).map(({ name }) => name)
  const { files, storage } = await table.planScan({ columns, filter }, signal)
  return files.map(({ source }) => ({ source, storage }))
}
