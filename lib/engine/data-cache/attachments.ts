import { randomUUID } from 'node:crypto'
import fs from 'node:fs/promises'
import type { DuckDBConnection } from '@duckdb/node-api'
import { DiskCache } from '../../lake/storage/index.js'
import type { CacheSettings } from '../../lake/table/index.js'
import { type Copies, textSql } from '../scan/index.js'
import { copyKey, type OriginalFile } from './copy-key.js'

/** The files that a fragment may read from copies, if the cache has them. Plain data, so it can cross threads. */
export type CopyCandidates = Readonly<{ cache: CacheSettings; originals: readonly OriginalFile[] }>

/** In bytes, by the location of the original. */
export type CopySizes = ReadonlyMap<string, number>

/** Each holds a file open, and is one more branch for DuckDB to plan. */
export const MAX_COPIES = 256
const IDLE_MILLIS = 10_000

type Attached = Readonly<{ key: string; database: string; leasedPath: string; bytes: number; cache: DiskCache }>

const tableOf = ({ database, key }: Attached): string => `${database}.${key}`

/** The copies that one DuckDB instance has open. They stay so between queries, with the blocks that it has read. */
export class Attachments {
  /** The least recently used come first. */
  readonly #attached = new Map<string, Attached>()
  #detaching: Promise<void> = Promise.resolve()
  #idle: NodeJS.Timeout | undefined
  #inUse: Attached[] = []

  /** The connection is its own, since a query's open stream blocks every other statement. */
  constructor(private readonly connection: DuckDBConnection) {}

  /** Attaches the copies that the cache has of the candidates. They can be read until `release`. */
  async acquire({ cache, originals }: CopyCandidates): Promise<Readonly<{ copies: Copies; sizes: CopySizes }>> {
    clearTimeout(this.#idle)
    await this.#detaching
    const [copies, sizes] = [new Map<string, string>(), new Map<string, number>()]
    for (const original of originals) {
      const key = copyKey(original)
      const attached = key && (this.#attached.get(key) ?? (await this.#attach(key, DiskCache.at(cache))))
      if (!attached) continue
      this.#attached.delete(key)
      this.#attached.set(key, attached)
      this.#inUse.push(attached)
      copies.set(original.source.location, tableOf(attached))
      sizes.set(original.source.location, attached.bytes)
    }
    for (const oldest of [...this.#attached.values()].slice(0, -MAX_COPIES)) await this.#detach(oldest)
    return { copies, sizes }
  }

  release(): void {
    this.#inUse = []
    if (this.#attached.size > 0) this.#idle = setTimeout(() => void this.detachAll(), IDLE_MILLIS)
  }

  /** Takes out of the cache those of the acquired copies that cannot be read through. */
  async dropDamaged(isDamaged: (query: string) => Promise<boolean>): Promise<void> {
    for (const attached of this.#inUse.splice(0)) {
      if (!(await isDamaged(`FROM ${tableOf(attached)}`))) continue
      await attached.cache.forget(attached.key)
      await this.#detach(attached)
    }
  }

  /** Frees their memory, and lets the cache evict them. */
  detachAll(): Promise<void> {
    clearTimeout(this.#idle)
    this.#detaching = this.#detaching.then(async () => {
      for (const attached of [...this.#attached.values()]) await this.#detach(attached)
    })
    return this.#detaching
  }

  async close(): Promise<void> {
    await this.detachAll()
    this.connection.closeSync()
  }

  /** A cache that cannot be used fails no query. */
  async #attach(key: string, cache: DiskCache): Promise<Attached | undefined> {
    const leasedPath = await cache.acquire(key).catch(() => undefined)
    if (!leasedPath) return undefined
    const attached = { key, database: `copy_${randomUUID().replaceAll('-', '')}`, leasedPath, bytes: 0, cache }
    try {
      attached.bytes = (await fs.stat(leasedPath)).size
      await this.connection.run(`ATTACH ${textSql(leasedPath)} AS ${attached.database} (TYPE duckdb, READ_ONLY)`)
      await this.connection.run(`FROM ${tableOf(attached)} LIMIT 0`)
      return attached
    } catch {
      await Promise.allSettled([cache.forget(key), this.#detach(attached)])
      return undefined
    }
  }

  async #detach({ key, database, leasedPath, cache }: Attached): Promise<void> {
    this.#attached.delete(key)
    await Promise.allSettled([this.connection.run(`DETACH DATABASE IF EXISTS ${database}`), cache.release(leasedPath)])
  }
}
