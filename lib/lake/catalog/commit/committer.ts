import { SqlError } from '../../../common/errors/index.js'
import {
  applyUpdates,
  attemptOnNewest,
  type CommitAttempt,
  createFirstVersion,
  type PathTable,
  type PrepareCommit,
  retryCommit,
} from '../../iceberg/index.js'
import type { MetastoreContents, MetastoreLog, MetastoreVersion } from '../../metastore/index.js'
import { isUnresolved, type Storage } from '../../storage/index.js'
import type { DiscoveryCache } from '../discovery/discovery-cache.js'
import type { SnapshotSummary } from '../store.js'
import { baseOf, type ChangedTable, type ChangeSet, type ExistingTable } from '../transaction/change-set.js'
import { CommitCleanup } from './cleanup.js'
import { CommitQueue } from './commit-queue.js'
import { checkConflicts } from './conflicts.js'
import { nextContents } from './next-contents.js'
import { onlyUpdatedTable } from './one-table-limit.js'

/** Which file decides a commit, as docs/storage-format.md describes it. */
type CommitPlan =
  /** Every change was undone within the transaction. */
  | Readonly<{ kind: 'nothing' }>
  /** The table's next metadata file. */
  | Readonly<{ kind: 'table'; table: ExistingTable }>
  /** The metastore's next version. */
  | MetastorePlan

type MetastorePlan =
  | Readonly<{ kind: 'metastore' }>
  /** The table's next metadata file, which a pending version of the metastore names first. */
  | Readonly<{ kind: 'table-and-metastore'; table: ExistingTable }>

function planOf(changes: ChangeSet): CommitPlan {
  const table = onlyUpdatedTable(changes)
  if (changes.changesMetastore) return table ? { kind: 'table-and-metastore', table } : { kind: 'metastore' }
  return table ? { kind: 'table', table } : { kind: 'nothing' }
}

const ignore = (): undefined => undefined

/** Commits transactions to a warehouse. The creation of one file decides each commit. */
export class WarehouseCommitter {
  readonly cleanup: CommitCleanup
  private readonly queue = new CommitQueue()

  constructor(
    private readonly storage: Storage,
    private readonly warehouse: string,
    private readonly log: MetastoreLog,
    private readonly discovery: DiscoveryCache,
  ) {
    this.cleanup = new CommitCleanup(storage, warehouse, log, this.queue)
  }

  async commit(changes: ChangeSet, summary: SnapshotSummary): Promise<void> {
    try {
      await this.run(planOf(changes), changes, summary)
    } catch (error) {
      if (isUnresolved(error)) this.discovery.invalidate()
      throw error
    }
  }

  /** Waits for this gateway's earlier commits to the table, and then makes attempts until one succeeds. */
  commitToTable(id: string, attempt: CommitAttempt): Promise<void> {
    return this.queue.forTable(id, () => retryCommit(this.storage, attempt))
  }

  private async run(plan: CommitPlan, changes: ChangeSet, summary: SnapshotSummary): Promise<void> {
    switch (plan.kind) {
      case 'nothing':
        return
      case 'table':
        return this.commitToTable(plan.table.id, async (storage) => {
          checkConflicts((await this.discovery.fresh()).listing, changes)
          return attemptOnNewest(plan.table.stored, storage, preparing(plan.table, summary))
        })
      case 'metastore':
      case 'table-and-metastore':
        return this.queue.forMetastore(async () => {
          const attempt: CommitAttempt = (storage) => this.attemptWithMetastore(storage, plan, changes, summary)
          await (plan.kind === 'metastore'
            ? retryCommit(this.storage, attempt)
            : this.commitToTable(plan.table.id, attempt))
          this.discovery.invalidate()
          await this.cleanup.after(changes).catch(ignore)
        })
    }
  }

  private async attemptWithMetastore(
    storage: Storage,
    plan: MetastorePlan,
    changes: ChangeSet,
    summary: SnapshotSummary,
  ): Promise<boolean> {
    await this.log.decided()
    const { listing, version } = await this.discovery.fresh()
    if (version.undecided) return false
    checkConflicts(listing, changes)
    // New tables are written first. Their claim files hide them until the metastore lists them.
    for (const table of changes.tables) {
      if (table.name && !baseOf(table).metadata) await writeFirstVersion(storage, table, summary)
    }
    const contents = nextContents(this.warehouse, version.contents, changes)
    switch (plan.kind) {
      case 'metastore':
        return this.log.commit(version, contents)
      case 'table-and-metastore':
        return this.attemptBoth(storage, plan.table, summary, version, contents)
    }
  }

  /** Commits the table, and makes `contents` hold from the moment that it does. */
  private async attemptBoth(
    storage: Storage,
    table: ExistingTable,
    summary: SnapshotSummary,
    base: MetastoreVersion,
    contents: MetastoreContents,
  ): Promise<boolean> {
    let pending: MetastoreVersion | undefined
    let outcome: MetastoreContents | undefined = base.contents
    try {
      const isCommitted = await attemptOnNewest(table.stored, storage, preparing(table, summary), (newest, commit) =>
        // Every table of a warehouse is committed to by its path.
        (newest as PathTable).commit(commit, async (file) => {
          pending = await this.log.commitPending(base, contents, file)
          return pending !== undefined
        }),
      )
      if (isCommitted) outcome = contents
      return isCommitted
    } catch (error) {
      if (isUnresolved(error)) outcome = undefined
      throw error
    } finally {
      // Readers can work the outcome out for themselves, so a failure to record it does no harm.
      if (pending && outcome) await this.log.commit(pending, outcome).catch(ignore)
    }
  }
}

function preparing({ change }: ExistingTable, summary: SnapshotSummary): PrepareCommit {
  return (newest) => change.commitOn(newest, { summary })
}

async function writeFirstVersion(storage: Storage, table: ChangedTable, summary: SnapshotSummary): Promise<void> {
  const { root } = baseOf(table)
  const { updates } = await table.change.commitOn({ storage, root, metadata: undefined }, { summary })
  if (await createFirstVersion(storage, root, applyUpdates(undefined, updates, Date.now()))) return
  throw new SqlError('io_error', `could not create a table in "${root}": the folder has one already`)
}
