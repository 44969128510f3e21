import fs from 'node:fs/promises'
import os from 'node:os'
import path from 'node:path'
import {
  type CatalogSavepoint,
  type CatalogTransaction,
  openCatalog,
  type WritableCatalog,
} from '../../lake/catalog/index.js'
import { TEMPORARY_SCHEMA } from '../../postgres/embedded/index.js'
import { ON_COMMIT } from '../ddl/index.js'

// Containers may share a folder, and each has process ids of its own.
const PREFIX = `lakewire-temporary-${os.hostname()}-`

/**
 * A session's temporary tables and views. They are in a warehouse of their own, within a transaction that is never
 * committed, so the limit of one existing table for each transaction does not reach them.
 */
export class TemporarySpace {
  private constructor(
    private readonly folder: string,
    private readonly warehouse: WritableCatalog,
    readonly changes: CatalogTransaction,
    /** How things stood when the session's last transaction ended. */
    public kept: CatalogSavepoint,
  ) {}

  static async open(): Promise<TemporarySpace> {
    const folder = await fs.mkdtemp(path.join(os.tmpdir(), `${PREFIX}${process.pid}-`))
    const warehouse = await openCatalog({ warehouse: folder })
    // Nobody else writes there, so one look at the folder is enough.
    const changes = warehouse.begin({ repeatableRead: true })
    await changes.apply({ kind: 'create-schema', schema: TEMPORARY_SCHEMA })
    return new TemporarySpace(folder, warehouse, changes, changes.mark())
  }

  async isEmpty(): Promise<boolean> {
    const { tables, sections } = await this.changes.list()
    return tables.length === 0 && sections.isEmpty
  }

  async dropAll(): Promise<void> {
    const { tables, sections } = await this.changes.list()
    for (const table of tables) await this.changes.apply({ kind: 'drop-table', table })
    for (const removal of sections.removals()) await this.changes.apply(removal)
  }

  async beforeCommit(): Promise<void> {
    for (const table of (await this.changes.list()).tables) {
      const action = table.properties?.[ON_COMMIT]
      if (action === 'drop') await this.changes.apply({ kind: 'drop-table', table })
      if (action !== 'delete rows') continue
      const target = await this.changes.target(table)
      if (target.table.definition.estimatedRows === 0) continue
      await this.changes.apply({ kind: 'write', target, write: { kind: 'overwrite', added: [] } })
    }
  }

  async remove(): Promise<void> {
    await this.changes.rollback()
    await this.warehouse.close()
    await removeFolder(this.folder)
  }
}

/** Removes what gateways that were killed have left on this machine. */
export async function removeAbandonedSpaces(): Promise<void> {
  for (const name of await fs.readdir(os.tmpdir()).catch(() => [])) {
    const pid = name.startsWith(PREFIX) && /^(\d+)-\w{6}$/.exec(name.slice(PREFIX.length))?.[1]
    if (pid && hasEnded(Number(pid))) await removeFolder(path.join(os.tmpdir(), name))
  }
}

function hasEnded(pid: number): boolean {
  try {
    return !process.kill(pid, 0)
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH'
  }
}

/** What cannot be removed now is tried again when a gateway next starts. */
async function removeFolder(folder: string): Promise<void> {
  await Promise.allSettled([fs.rm(folder, { recursive: true, force: true })])
}
