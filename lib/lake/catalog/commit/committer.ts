import { SqlError } from '../../../common/errors/index.js'
import { applyUpdates, createFirstVersion, ownsFiles, type PathTable, untilCommitted } from '../../iceberg/index.js'
import type { MetastoreContents, MetastoreLog, MetastoreVersion } from '../../metastore/index.js'
import { isUnresolved, type Storage } from '../../storage/index.js'
import type { DiscoveryCache } from '../discovery/discovery-cache.js'
import { CLAIM_FILE, DEFAULT_SCHEMA } from '../discovery/layout.js'
import {
  baseOf,
  changedTable,
  changesCatalog,
  checkEdits,
  type Edits,
  type ExistingEdit,
  keepsName,
  type TableEdit,
} from '../transaction/change-set.js'
import { CommitQueue } from './commit-queue.js'
import { Readers } from './table-readers.js'

type Summary = Readonly<Record<string, string>>

const DOCUMENT = ''

const ignore = (): undefined => undefined

/**
 * One file decides each commit. It is the changed table's next metadata file if there is such a table, and otherwise
 * the document's next version. New tables are written beforehand, behind their claims.
 */
export class WarehouseCommitter {
  readonly readers = new Readers()
  private readonly turns = new CommitQueue()

  constructor(
    private readonly storage: Storage,
    private readonly log: MetastoreLog,
    private readonly discoveries: DiscoveryCache,
  ) {}

  async commit(edits: Edits, summary: Summary): Promise<void> {
    const changed = changedTable(edits)
    try {
      if (changesCatalog(edits)) {
        await this.turns.take(DOCUMENT, async () => {
          await this.inTurn(changed?.id ?? '/', (lent) => this.attemptAll(lent, edits, summary))
          this.discoveries.invalidate()
          await this.tidy([...edits.tables.values()]).catch(ignore)
        })
      } else if (changed) {
        await this.inTurn(changed.id, async (lent) => {
          checkEdits((await this.discoveries.fresh()).listing, edits)
          return attemptTable(lent, changed, summary)
        })
      }
    } catch (error) {
      if (isUnresolved(error)) this.discoveries.invalidate()
      throw error
    }
  }

  /** Makes attempts at a commit to the table with this identity, once those before it have ended. */
  inTurn(id: string, attempt: (lent: Storage) => Promise<boolean>): Promise<void> {
    return this.turns.take(id, () => untilCommitted(this.storage, attempt))
  }

  /** The metadata goes last: with it goes the claim, without which the data would pass for a table of plain files. */
  async removeTable(root: string): Promise<void> {
    const { storage } = this
    await storage.create(`${root}/metadata/${CLAIM_FILE}`, new Uint8Array()).catch(ignore)
    for (const { name, isFolder } of (await storage.list(root)) ?? []) {
      if (name !== 'metadata')
        await (isFolder ? storage.removeFolder(`${root}/${name}`) : storage.remove(`${root}/${name}`))
    }
    await storage.removeFolder(root)
  }

  private async attemptAll(lent: Storage, edits: Edits, summary: Summary): Promise<boolean> {
    const { log } = this
    await log.decided()
    const { listing, version } = await this.discoveries.fresh()
    if (version.undecided) return false
    checkEdits(listing, edits)
    for (const edit of edits.tables.values()) {
      if (edit.name && !baseOf(edit).metadata) await createTable(lent, edit, summary)
    }
    const contents = this.edited(version.contents, edits)
    const changed = changedTable(edits)
    if (!changed) return log.commit(version, contents)

    let pending: MetastoreVersion | undefined
    let outcome: MetastoreContents | undefined = version.contents
    try {
      const isCommitted = await attemptTable(lent, changed, summary, async (intent) => {
        pending = await log.commitPending(version, contents, intent)
        return pending !== undefined
      })
      if (isCommitted) outcome = contents
      return isCommitted
    } catch (error) {
      if (isUnresolved(error)) outcome = undefined
      throw error
    } finally {
      // Readers can work the outcome out for themselves, so this only saves them the trouble.
      if (pending && outcome) await log.commit(pending, outcome).catch(ignore)
    }
  }

  private edited(contents: MetastoreContents, edits: Edits): MetastoreContents {
    const [schemas, tables] = [new Map(contents.schemas), new Map(contents.tables)]
    for (const edit of edits.tables.values()) {
      const oldName = 'stored' in edit ? edit.oldName : undefined
      const name = edit.name ?? oldName
      if (!name || keepsName(edit)) continue
      const { root, metadata } = baseOf(edit)
      const key = this.discoveries.keyOf(root)
      const uuid = edit.change.definitionOn(metadata)['table-uuid'] ?? undefined
      const entry = { schema: name.schema, name: name.name, uuid, dropped: edit.name ? undefined : true }
      tables.set(key, { ...(oldName && tables.get(key)), ...entry })
      // A schema outlasts its last table, even if nothing but that table's folder had made it one.
      const left = oldName?.schema ?? DEFAULT_SCHEMA
      if (left !== DEFAULT_SCHEMA) schemas.set(left, { ...schemas.get(left), dropped: undefined })
    }
    for (const [schema, { after }] of edits.schemas) schemas.set(schema, after ? {} : { dropped: true })
    return { ...contents, schemas, tables, sections: edits.entries.applyTo(contents.sections) }
  }

  /** Whatever of this is left undone stays hidden. */
  private async tidy(edits: readonly TableEdit[]): Promise<void> {
    const unread: string[] = []
    for (const edit of edits) {
      const { root, metadata } = baseOf(edit)
      if (!metadata && edit.name) await this.storage.remove(`${root}/metadata/${CLAIM_FILE}`)
      if (!metadata || edit.name || edit.keepsFiles || !ownsFiles(metadata)) continue
      const purgeLater = (): Promise<void> =>
        this.turns.take(DOCUMENT, async () => {
          // Another engine may have registered the table again by then.
          const { contents } = await this.log.decided()
          if (contents.tables.get(this.discoveries.keyOf(root))?.dropped) await this.purge([root])
        })
      if (!this.readers.leaveTo(edit.id, purgeLater)) unread.push(root)
    }
    if (unread.length > 0) await this.purge(unread)
  }

  private async purge(roots: readonly string[]): Promise<void> {
    for (const root of roots) await this.removeTable(root)
    const purged = roots.map((root) => this.discoveries.keyOf(root))
    const version = await this.log.decided()
    const tables = [...version.contents.tables].filter(([key, { dropped }]) => !dropped || !purged.includes(key))
    await this.log.commit(version, { ...version.contents, tables: new Map(tables) })
  }
}

async function attemptTable(
  lent: Storage,
  { stored, change }: ExistingEdit,
  summary: Summary,
  announce?: Parameters<PathTable['commit']>[1],
): Promise<boolean> {
  const newest = (await stored.newest()) as PathTable
  const commit = await change.commitOn({ storage: lent, root: newest.root, metadata: newest.metadata }, { summary })
  return newest.commit(commit, announce)
}

async function createTable(lent: Storage, edit: TableEdit, summary: Summary): Promise<void> {
  const { root } = baseOf(edit)
  const { updates } = await edit.change.commitOn({ storage: lent, root, metadata: undefined }, { summary })
  if (await createFirstVersion(lent, root, applyUpdates(undefined, updates, Date.now()))) return
  throw new SqlError('io_error', `could not create a table in "${root}": the folder has one already`)
}
