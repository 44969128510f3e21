import { ownsFiles } from '../../iceberg/index.js'
import type { MetastoreLog } from '../../metastore/index.js'
import type { Storage } from '../../storage/index.js'
import { claimFileOf, pathWithin } from '../discovery/layout.js'
import { baseOf, type ChangeSet } from '../transaction/change-set.js'
import type { CommitQueue } from './commit-queue.js'
import { TableReaders } from './table-readers.js'

/** Removes what a commit has made needless: the claim files of new tables, and the folders of dropped ones. */
export class CommitCleanup {
  readonly readers = new TableReaders()

  constructor(
    private readonly storage: Storage,
    private readonly warehouse: string,
    private readonly log: MetastoreLog,
    private readonly queue: CommitQueue,
  ) {}

  /** Runs while the commit still heads the metastore's queue. Whatever a failure leaves behind stays hidden. */
  async after(changes: ChangeSet): Promise<void> {
    const unread: string[] = []
    for (const table of changes.tables) {
      const { root, metadata } = baseOf(table)
      if (!metadata && table.name) await this.storage.remove(claimFileOf(root))
      if (!metadata || table.name || table.keepsFiles || !ownsFiles(metadata)) continue
      if (!this.readers.afterLast(table.id, () => this.purgeIfStillDropped(root))) unread.push(root)
    }
    if (unread.length > 0) await this.purge(unread)
  }

  /** Another engine may have registered the table again while it was being read. */
  private purgeIfStillDropped(root: string): Promise<void> {
    return this.queue.forMetastore(async () => {
      const { contents } = await this.log.decided()
      if (contents.tables.get(pathWithin(this.warehouse, root))?.dropped) await this.purge([root])
    })
  }

  private async purge(roots: readonly string[]): Promise<void> {
    for (const root of roots) await removeTableFolder(this.storage, root)
    const purged = roots.map((root) => pathWithin(this.warehouse, root))
    const version = await this.log.decided()
    const tables = [...version.contents.tables].filter(([path, { dropped }]) => !dropped || !purged.includes(path))
    await this.log.commit(version, { ...version.contents, tables: new Map(tables) })
  }
}

/** The metadata goes last: with it goes the claim file, without which the data would pass for a table of plain files. */
export async function removeTableFolder(storage: Storage, root: string): Promise<void> {
  await storage.create(claimFileOf(root), new Uint8Array()).catch(() => undefined)
  for (const { name, isFolder } of (await storage.list(root)) ?? []) {
    if (name === 'metadata') continue
    await (isFolder ? storage.removeFolder(`${root}/${name}`) : storage.remove(`${root}/${name}`))
  }
  await storage.removeFolder(root)
}
