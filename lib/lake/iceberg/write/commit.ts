import { setTimeout as sleep } from 'node:timers/promises'
import { isUnresolved, mapConcurrently, type Storage } from '../../storage/index.js'
import { conflict, type TableCommit } from './protocol.js'
import type { TableState } from './snapshot.js'

/** One version of a table that can be committed to, by its path or through a catalog. */
export interface StoredTable extends TableState {
  /** This very object, if nothing has been committed since. */
  newest(): Promise<StoredTable>
  /** False if another commit came first. Fails with 08007 if the outcome is unknown, and otherwise changed nothing. */
  commit(commit: TableCommit): Promise<boolean>
}

const MAX_ATTEMPTS = 60
const MAX_PAUSE_MS = 400

/**
 * Makes attempts until one returns true. The files that an attempt creates in the storage that it is lent are removed
 * if it is known to have failed.
 */
export async function untilCommitted(storage: Storage, attempt: (lent: Storage) => Promise<boolean>): Promise<void> {
  for (let count = 0; count < MAX_ATTEMPTS; count++) {
    if (count > 0) await sleep(Math.random() * Math.min(MAX_PAUSE_MS, 2 ** count))
    const created = new Map<string, Promise<unknown>>()
    const create: Storage['create'] = (location, contents) => {
      const result = storage.create(location, contents)
      created.set(location, result)
      return result
    }
    try {
      if (await attempt({ ...storage, create })) return
    } catch (error) {
      await Promise.allSettled(created.values())
      if (!isUnresolved(error)) await discardFiles(storage, [...created.keys()])
      throw error
    }
    await discardFiles(storage, [...created.keys()])
  }
  throw conflict(`Other commits came first ${MAX_ATTEMPTS} times.`)
}

/** Commits what `prepare` makes of the newest version, as often as it takes. Undefined means nothing to commit. */
export function commitToNewest(
  table: StoredTable,
  prepare: (newest: TableState) => Promise<TableCommit | undefined>,
): Promise<void> {
  return untilCommitted(table.storage, async (storage) => {
    const newest = await table.newest()
    const commit = await prepare({ ...newest, storage })
    return !commit || newest.commit(commit)
  })
}

/** Nothing points to these files, so one that cannot be removed does no harm. */
export async function discardFiles(storage: Storage, locations: readonly string[]): Promise<void> {
  await mapConcurrently(locations, (location) => storage.remove(location).catch(() => undefined))
}
