import { SQLSTATE, SqlError } from '../../../common/errors/index.js'
import { mapConcurrently } from '../../storage/index.js'
import { MILLIS_PER_DAY } from '../../table/index.js'
import { propertiesOf, type Snapshot, type TableMetadata } from '../metadata.js'
import { ancestryOf, snapshotsById } from '../versions.js'
import { commitToNewest, type StoredTable } from '../write/commit.js'
import { MAIN, type Ref, refsOf, refUnmoved, sameTable, type Update } from '../write/protocol.js'
import { filesOf, type TableState } from '../write/snapshot.js'
import { applyUpdates } from '../write/updates.js'
import { reachableFiles, unneeded } from './reachable.js'

/** `retentionMs` counts from when a snapshot stopped being current. `olderThanMs` is a time that it was made before. */
export type Expiry = Readonly<{ retentionMs?: number; olderThanMs?: number; retainLast?: number }>

const DEFAULT_RETENTION_MS = 5 * MILLIS_PER_DAY

export async function expireSnapshots(
  table: StoredTable,
  expiry: Expiry,
): Promise<Readonly<{ snapshots: number; files: number }>> {
  let expired: Snapshot[] = []
  let candidates = new Set<string>()
  await commitToNewest(table, async (newest) => {
    const { metadata } = newest
    const { refs, ids } = retained(metadata, expiry, Date.now())
    const names = [...refsOf(metadata).keys()]
    expired = (metadata.snapshots ?? []).filter((snapshot) => !ids.has(snapshot['snapshot-id']))
    // A damaged snapshot can still be expired. The search for orphans will find the files.
    candidates = await reachableFiles(newest, expired).catch((error) =>
      error.code === SQLSTATE.undefined_file ? new Set<string>() : Promise.reject(error),
    )
    const updates = names.flatMap((name): Update[] =>
      refs.has(name) ? [] : [{ action: 'remove-snapshot-ref', 'ref-name': name }],
    )
    if (expired.length > 0)
      updates.push({ action: 'remove-snapshots', 'snapshot-ids': expired.map((one) => one['snapshot-id']) })
    if (updates.length === 0) return undefined
    await checkStillFound(newest, applyUpdates(metadata, updates, 0))
    return { requirements: [...sameTable(metadata), ...names.map((name) => refUnmoved(metadata, name))], updates }
  })
  if (expired.length === 0) return { snapshots: 0, files: 0 }
  const isUnneeded = await unneeded(await table.newest())
  // Files elsewhere may be shared with other tables.
  const files = [...candidates].filter((location) => location.startsWith(`${table.root}/`) && isUnneeded(location))
  await mapConcurrently(files, (location) => table.storage.remove(location))
  return { snapshots: expired.length, files: files.length }
}

/** The specification's retention policy. */
function retained(metadata: TableMetadata, expiry: Expiry, nowMs: number): { refs: Set<string>; ids: Set<bigint> } {
  const properties = propertiesOf(metadata)
  const setting = (name: string): number | undefined => {
    const value = properties[`history.expire.${name}`] ?? ''
    return /^\d+$/.test(value) ? Number(value) : undefined
  }
  const cutoffFor = (ref?: Ref): number => {
    const ageMs = ref?.['max-snapshot-age-ms'] ?? undefined
    if (ageMs !== undefined) return nowMs - Number(ageMs)
    return expiry.olderThanMs ?? nowMs - (expiry.retentionMs ?? setting('max-snapshot-age-ms') ?? DEFAULT_RETENTION_MS)
  }
  // However old a snapshot is, a query may be reading it if it was current a moment ago.
  const sparesLastCurrent = expiry.olderThanMs === undefined
  const byId = snapshotsById(metadata)
  const [refs, ids, referenced] = [new Set<string>(), new Set<bigint>(), new Set<bigint>()]
  for (const [name, ref] of refsOf(metadata)) {
    const line = ancestryOf(byId, byId.get(ref['snapshot-id'])).slice(0, ref.type === 'tag' ? 1 : undefined)
    const maxAgeMs = ref['max-ref-age-ms'] ?? setting('max-ref-age-ms') ?? Number.POSITIVE_INFINITY
    if (name !== MAIN && nowMs - (line[0]?.['timestamp-ms'] ?? 0) > maxAgeMs) continue
    refs.add(name)
    const minCount = ref['min-snapshots-to-keep'] ?? expiry.retainLast ?? setting('min-snapshots-to-keep') ?? 1
    const young = line.findLastIndex((snapshot) => snapshot['timestamp-ms'] >= cutoffFor(ref)) + 1
    for (const snapshot of line.slice(0, Math.max(1, minCount, young + Number(sparesLastCurrent))))
      ids.add(snapshot['snapshot-id'])
    for (const snapshot of line) referenced.add(snapshot['snapshot-id'])
  }
  for (const [id, snapshot] of byId) if (!referenced.has(id) && snapshot['timestamp-ms'] >= cutoffFor()) ids.add(id)
  // Only the log knows when a rollback left a snapshot behind.
  for (const [i, entry] of sparesLastCurrent ? (metadata['snapshot-log'] ?? []).entries() : []) {
    const supersededMs = metadata['snapshot-log']?.[i + 1]?.['timestamp-ms'] ?? 0
    if (supersededMs >= cutoffFor(refsOf(metadata).get(MAIN))) ids.add(entry['snapshot-id'])
  }
  return { refs, ids }
}

/** A table that has been moved finds its files by where its snapshots say that it used to be. */
async function checkStillFound(before: TableState, metadata: TableMetadata): Promise<void> {
  const [old, next] = [filesOf(before), filesOf({ ...before, metadata })]
  const lists = before.metadata.snapshots?.flatMap((snapshot) => snapshot['manifest-list'] ?? []) ?? []
  if (lists.every((list) => old.locate(list) === next.locate(list))) return
  const needed = await reachableFiles(before, metadata.snapshots ?? [])
  const found = await reachableFiles({ ...before, metadata }, metadata.snapshots ?? []).catch(() => undefined)
  if (found && [...needed].every((location) => found.has(location))) return
  throw new SqlError(
    'object_not_in_prerequisite_state',
    'cannot expire the snapshots that tell where the table used to be',
    {
      hint: 'The table has been moved. Rewrite it with INSERT OVERWRITE first.',
    },
  )
}
