// What the updates of a commit may name, and who may make them.

import { propertiesOf, refsOf, type TableMetadata, type TableState, type Update } from '../../lake/iceberg/index.js'
import type { Privilege } from '../../lake/metastore/index.js'
import type { TableRights } from '../../lake/privileges/index.js'
import { DECLARED_TYPE_PREFIX, OWN_PREFIX } from '../../lake/table/index.js'
import type { CatalogRequest } from './call.js'
import { forbidden } from './errors.js'
import { checkPathProperties, inTable } from './locations.js'
import { checkSnapshot } from './snapshot-files.js'
import { checkSoundness } from './validate-metadata.js'

/** `next` is what the updates make of `base`, which a new table lacks. Returns the privileges that its snapshots take. */
export async function checkUpdates(
  call: CatalogRequest,
  base: TableMetadata | undefined,
  next: TableState,
  updates: readonly Update[],
): Promise<Set<Privilege>> {
  const { root, metadata } = next
  checkSoundness(metadata)
  if (!call.role.superuser) checkOwnProperties(base ? propertiesOf(base) : {}, propertiesOf(metadata))
  // A later update may remove a snapshot, or its parent.
  const added = updates.flatMap((update) => (update.action === 'add-snapshot' ? update.snapshot : []))
  const history = { ...next, metadata: { ...metadata, snapshots: [...(base?.snapshots ?? []), ...added] } }
  for (const update of updates) await checkLocations(root, update)
  const needed = new Set<Privilege>()
  for (const snapshot of added) {
    const { inserts, deletes } = await checkSnapshot(call, history, snapshot)
    if (inserts || !deletes) needed.add('INSERT')
    if (deletes) needed.add('DELETE')
  }
  return needed
}

async function checkLocations(root: string, update: Update): Promise<void> {
  if (update.action === 'set-location' && (await inTable(root, update.location)) !== root) {
    throw forbidden(`A table cannot be moved: ${update.location}`)
  }
  if (update.action === 'set-properties') await checkPathProperties(root, update.updates)
  if (update.action === 'set-statistics') await inTable(root, update.statistics['statistics-path'])
  if (update.action === 'set-partition-statistics')
    await inTable(root, update['partition-statistics']['statistics-path'])
}

/** Defaults, constraints and indexes are kept as SQL, which the embedded PostgreSQL runs as its administrator. */
function checkOwnProperties(before: Record<string, string>, after: Record<string, string>): void {
  const changed = Object.keys({ ...before, ...after }).filter((key) => before[key] !== after[key])
  const own = changed.find((key) => key.startsWith(OWN_PREFIX) && !key.startsWith(DECLARED_TYPE_PREFIX))
  if (own) throw forbidden(`Only a superuser may change the property ${own}`)
}

/** All that a role may do to a table of another's is to add snapshots at the heads of branches, with their statistics. */
export function checkRights(
  { owns, privileges }: TableRights,
  base: TableMetadata,
  updates: readonly Update[],
  needed: ReadonlySet<Privilege>,
): void {
  const parents = new Map<bigint, bigint | undefined>()
  const refs = refsOf(base)
  const isWrite = (update: Update): boolean => {
    if (update.action === 'add-snapshot') {
      parents.set(update.snapshot['snapshot-id'], update.snapshot['parent-snapshot-id'] ?? undefined)
      return true
    }
    if (update.action !== 'set-snapshot-ref') return update.action === 'set-statistics' && privileges.includes('INSERT')
    const [id, name] = [update['snapshot-id'], update['ref-name']]
    const old = refs.get(name)
    refs.set(name, update)
    const isBranch = update.type === 'branch' && (old ? old.type === 'branch' : name === 'main')
    return isBranch && parents.has(id) && parents.get(id) === old?.['snapshot-id']
  }
  const other = owns ? undefined : updates.find((update) => !isWrite(update))
  if (other) throw forbidden(`Permission denied: only the owner of the table may make this update: ${other.action}`)
  const lacking = [...needed].find((privilege) => !privileges.includes(privilege))
  if (lacking) throw forbidden(`Permission denied: this commit takes ${lacking} on the table`)
}
