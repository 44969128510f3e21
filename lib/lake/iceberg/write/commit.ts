import { setTimeout as sleep } from 'node:timers/promises'
import { isUnresolved, mapConcurrently, type Storage } from '../../storage/index.js'
import { conflict, type TableCommit } from './protocol.js'
import type { TableState } from './snapshot.js'

/** One version of a table that can be committed to, by its path or through a catalog. */
export interface StoredTable extends TableState {
  /** Returns this object if nothing has been committed since. */
  newest(): Promise<StoredTable>
  /** False if another commit came first. Fails with 08007 if the outcome is unknown, and otherwise changed nothing. */
  commit(commit: TableCommit): Promise<boolean>
}

/** Returns false if another commit came first. It writes its manifests to the storage that it is given. */
export type CommitAttempt = (storage: Storage) => Promise<boolean>

/** Builds a commit on the newest version of a table. Undefined means that there is nothing to commit. */
export type PrepareCommit = (newest: TableState) => Promise<TableCommit | undefined>

type SendCommit = (newest: StoredTable, commit: TableCommit) => Promise<boolean>

const MAX_ATTEMPTS = 60
const MAX_PAUSE_MS = 400

/**
 * The one place where commits are retried, to a table or to the metastore, by path or through a catalog. Only a lost
 * race is retried: a conflict would recur, and after 08007 the commit may have landed.
 */
export async function retryCommit(storage: Storage, attempt: CommitAttempt): Promise<void> {
  for (let count = 0; count < MAX_ATTEMPTS; count++) {
    if (count > 0) await sleep(Math.random() * Math.min(MAX_PAUSE_MS, 2 ** count))
    if (await attemptCommit(storage, attempt)) return
  }
  throw conflict(`Other commits came first ${MAX_ATTEMPTS} times.`)
}

/** Makes one attempt, and removes the files that it created if it is known to have failed. */
export async function attemptCommit(storage: Storage, attempt: CommitAttempt): Promise<boolean> {
  const created = new Map<string, Promise<unknown>>()
  const create: Storage['create'] = (location, contents) => {
    const result = storage.create(location, contents)
    created.set(location, result)
    return result
  }
  try {
    if (await attempt({ ...storage, create })) return true
  } catch (error) {
    await Promise.allSettled(created.values())
    if (!isUnresolved(error)) await discardFiles(storage, [...created.keys()])
    throw error
  }
  await discardFiles(storage, [...created.keys()])
  return false
}

/** The body of an attempt on an existing table: reloads it, builds the commit again, and sends it. */
export async function attemptOnNewest(
  table: StoredTable,
  storage: Storage,
  prepare: PrepareCommit,
  send: SendCommit = (newest, commit) => newest.commit(commit),
): Promise<boolean> {
  const newest = await table.newest()
  const commit = await prepare({ ...newest, storage })
  return !commit || send(newest, commit)
}

/** Commits what `prepare` builds on the newest version, with retries. */
export function commitToNewest(table: StoredTable, prepare: PrepareCommit): Promise<void> {
  return retryCommit(table.storage, (storage) => attemptOnNewest(table, storage, prepare))
}

/** Nothing points to these files, so one that cannot be removed does no harm. */
export async function discardFiles(storage: Storage, locations: readonly string[]): Promise<void> {
  await mapConcurrently(locations, (location) => storage.remove(location).catch(() => undefined))
}
