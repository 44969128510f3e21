import { createHash, randomUUID } from 'node:crypto'
import type { Stats } from 'node:fs'
import fs from 'node:fs/promises'
import os from 'node:os'
import path from 'node:path'
import type { CacheSettings } from '../table/index.js'
import { mapConcurrently } from './concurrency.js'
import { codeOf, unlessMissing } from './local.js'

const DEFAULT_MAX_BYTES = 10 * 2 ** 30
/** The share of the cache that a thread may fill before it looks at the whole again. */
const SLACK = 1 / 16
const BLOCK_BYTES = 512

const ENTRY_NAME = /^[\da-f]{64}$/
const LINK_NAME = /^([\da-f]{8})-(\d+)-(\d+)-/

const digest = (text: string): string => createHash('sha256').update(text).digest('hex')
const HOST = digest(os.hostname()).slice(0, 8)

type CachedFile = Readonly<{ file: string; stats: Stats }>

const caches = new Map<string, DiskCache>()

export const userCacheFolder = (): string =>
  path.join(process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache'), 'lakewire')

/**
 * Files by key, the least recently used of which make way for new ones. Any number of threads and processes can share
 * the folder without locks: a file is only ever used through a hard link of the user's own. The link count
 * tells others that it is in use, and even if they did not look, the link would keep it whole.
 */
export class DiskCache {
  private readonly entries: string
  private readonly links: string
  private unswept = Number.POSITIVE_INFINITY
  private sweeping: Promise<void> | undefined

  static at({ folder = userCacheFolder(), maxBytes = DEFAULT_MAX_BYTES }: CacheSettings = {}): DiskCache {
    const key = `${maxBytes} ${folder}`
    if (!caches.has(key)) caches.set(key, new DiskCache(path.resolve(folder), maxBytes))
    return caches.get(key) as DiskCache
  }

  private constructor(
    readonly folder: string,
    readonly maxBytes: number,
  ) {
    // The number is that of the format of the files.
    this.entries = path.join(folder, 'objects-1')
    this.links = path.join(this.entries, 'in-use')
  }

  /** The path of a new link to an entry, or undefined if there is no such entry. */
  async acquire(key: string): Promise<string | undefined> {
    const link = this.newLink()
    const now = new Date()
    return unlessMissing(fs.link(this.entry(key), link).then(() => fs.utimes(link, now, now).then(() => link)))
  }

  async has(key: string): Promise<boolean> {
    return (await unlessMissing(fs.stat(this.entry(key)))) !== undefined
  }

  /** The path for a new file, which is released as a link is. */
  async newFile(): Promise<string> {
    await fs.mkdir(this.links, { recursive: true, mode: 0o700 })
    return this.newLink()
  }

  /** Makes a new file the entry for a key, unless there is one. Returns whether it did. */
  publish(written: string, key: string): Promise<boolean> {
    return fs.link(written, this.entry(key)).then(
      () => true,
      (error) => (codeOf(error) === 'EEXIST' ? false : Promise.reject(error)),
    )
  }

  release(link: string): Promise<void> {
    return fs.rm(link, { force: true, recursive: true })
  }

  forget(key: string): Promise<void> {
    return fs.rm(this.entry(key), { force: true })
  }

  /** To be called before writing to a link. */
  async makeRoom(bytes: number): Promise<void> {
    await this.sweeping
    this.unswept += bytes
    if (this.unswept <= this.maxBytes * SLACK) return
    this.unswept = 0
    this.sweeping = this.sweep(this.maxBytes * (1 - SLACK) - bytes).finally(() => {
      this.sweeping = undefined
    })
    await this.sweeping
  }

  private entry(key: string): string {
    return path.join(this.entries, digest(key))
  }

  private newLink(): string {
    return path.join(this.links, `${HOST}-${process.pid}-${Date.now()}-${randomUUID()}`)
  }

  private async sweep(targetBytes: number): Promise<void> {
    const links = await filesIn(this.links, LINK_NAME)
    const abandoned = new Set(links.filter(({ file }) => isAbandoned(path.basename(file))))
    await mapConcurrently([...abandoned], ({ file }) => this.release(file))
    const entries = await filesIn(this.entries, ENTRY_NAME)
    const all = [...entries, ...links.filter((link) => !abandoned.has(link))]
    const sizes = new Map(all.map(({ stats }) => [stats.ino, stats.blocks * BLOCK_BYTES]))
    let used = [...sizes.values()].reduce((sum, bytes) => sum + bytes, 0)
    const idle = entries.filter(({ stats }) => stats.nlink === 1).sort((a, b) => a.stats.mtimeMs - b.stats.mtimeMs)
    for (const { file, stats } of idle) {
      if (used <= targetBytes) return
      await fs.rm(file, { force: true })
      used -= stats.blocks * BLOCK_BYTES
    }
  }
}

async function filesIn(folder: string, pattern: RegExp): Promise<CachedFile[]> {
  const names = ((await unlessMissing(fs.readdir(folder))) ?? []).filter((name) => pattern.test(name))
  const found = await mapConcurrently(names, async (name) => {
    const file = path.join(folder, name)
    const stats = await unlessMissing(fs.stat(file))
    return stats ? [{ file, stats }] : []
  })
  return found.flat()
}

/** Whether the process that made a link has ended. In a container, its successor tends to get the same id. */
function isAbandoned(name: string): boolean {
  const [, host, pid, takenMs] = LINK_NAME.exec(name) ?? []
  if (host !== HOST) return false
  if (Number(pid) === process.pid) return Number(takenMs) < Date.now() - process.uptime() * 1000
  try {
    process.kill(Number(pid), 0)
    return false
  } catch (error) {
    return codeOf(error) === 'ESRCH'
  }
}
