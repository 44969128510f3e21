// The files of an open transaction look like orphans. So a removal of orphans is committed to the table before any file
// goes, and a transaction that may have lost files to it fails. Whichever of the two commits second sees the other.
import { randomUUID } from 'node:crypto'
import { MILLIS_PER_DAY, OWN_PREFIX } from '../../table/index.js'
import { propertiesOf, type TableMetadata } from '../metadata.js'
import { conflict, refsOf, refUnmoved, sameTable, type TableCommit } from './protocol.js'

/** The latest time before which orphans have been removed, in milliseconds; a space; and an id of the last removal. */
export const ORPHANS_REMOVED = `${OWN_PREFIX}orphans-removed`

/** A file is older than the end of its statement, and the store's clock is not ours. */
const MARGIN_MS = MILLIS_PER_DAY

const cutoffOf = (metadata: TableMetadata): number =>
  Number.parseInt(propertiesOf(metadata)[ORPHANS_REMOVED] ?? '', 10) || 0

export function orphanRemovalCommit(metadata: TableMetadata, cutoffMs: number): TableCommit {
  const latest = Math.max(cutoffOf(metadata), Math.ceil(Math.min(cutoffMs, Date.now())))
  return {
    requirements: [...sameTable(metadata), ...[...refsOf(metadata).keys()].map((ref) => refUnmoved(metadata, ref))],
    updates: [{ action: 'set-properties', updates: { [ORPHANS_REMOVED]: `${latest} ${randomUUID()}` } }],
  }
}

/** `read` is the version that a write began from, and `writtenMs` the time when its files had been stored. */
export function checkFilesWereSpared(read: TableMetadata, newest: TableMetadata, writtenMs: number): void {
  if (propertiesOf(read)[ORPHANS_REMOVED] === propertiesOf(newest)[ORPHANS_REMOVED]) return
  if (cutoffOf(newest) < writtenMs - MARGIN_MS) return
  throw conflict('Orphan files have been removed, and those of this transaction may be among them.')
}
