import { SqlError } from '../../../common/errors/index.js'
import { propertiesOf, type TableMetadata } from '../metadata.js'
import { type SnapshotSketches, statisticsCommit } from '../statistics.js'
import { commitToNewest, type StoredTable } from '../write/commit.js'
import { type Expiry, expireSnapshots } from './expire.js'
import { type OrphanSearch, removeOrphanFiles } from './orphans.js'
import { type RefChange, refCommit } from './refs.js'

export type Maintenance =
  | RefChange
  | (Readonly<{ kind: 'set-statistics' }> & SnapshotSketches)
  | (Readonly<{ kind: 'expire-snapshots' }> & Expiry)
  | (Readonly<{ kind: 'remove-orphan-files' }> & OrphanSearch)

/** What a task came to, worded as a notice. */
export type MaintenanceReport = Readonly<{ message: string; detail?: string }>

const MAX_LISTED_FILES = 100

/** False for a table that says that it shares its files. */
export const ownsFiles = (metadata: TableMetadata): boolean =>
  propertiesOf(metadata)['gc.enabled']?.toLowerCase() !== 'false'

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`

/** Commits by itself. */
export async function maintain(
  table: StoredTable,
  name: string,
  task: Maintenance,
): Promise<MaintenanceReport | undefined> {
  if (task.kind === 'set-statistics') {
    await commitToNewest(table, (newest) => statisticsCommit(newest, task))
    return undefined
  }
  if (task.kind !== 'expire-snapshots' && task.kind !== 'remove-orphan-files') {
    await commitToNewest(table, async ({ metadata }) => refCommit(metadata, name, task))
    return undefined
  }
  if (!ownsFiles(table.metadata)) {
    throw new SqlError('object_not_in_prerequisite_state', `cannot remove files of table "${name}"`, {
      detail: 'Its property "gc.enabled" is false.',
    })
  }
  if (task.kind === 'expire-snapshots') {
    const { snapshots, files } = await expireSnapshots(table, task)
    return { message: `expired ${counted(snapshots, 'snapshot')} and removed ${counted(files, 'file')}` }
  }
  const orphans = await removeOrphanFiles(table, task)
  return {
    message: `${task.isDryRun ? 'found' : 'removed'} ${counted(orphans.length, 'orphan file')}`,
    detail: orphans.slice(0, MAX_LISTED_FILES).join('\n') || undefined,
  }
}
