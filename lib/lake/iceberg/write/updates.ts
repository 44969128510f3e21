import { randomUUID } from 'node:crypto'
import { isDeepStrictEqual } from 'node:util'
import { SqlError } from '../../../common/errors/index.js'
import { MAX_FORMAT_VERSION, type Snapshot, type TableMetadata } from '../metadata.js'
import { lastColumnId, lastPartitionId } from './field-ids.js'
import { conflict, LAST_ADDED, MAIN, type Ref, refsOf, type StatisticsFile, type Update } from './protocol.js'

type UpdateOf<Action extends Update['action']> = Extract<Update, { action: Action }>
type MetadataPart = 'schema' | 'partition spec' | 'sort order'
type StatisticsKey = 'statistics' | 'partition-statistics'

const DEFAULT_FORMAT_VERSION = 2

const invalid = (message: string): SqlError => new SqlError('invalid_parameter_value', message)

/** The metadata that follows from some updates. Whatever they do not mention is kept. Without a base, they create it. */
export function applyUpdates(
  base: TableMetadata | undefined,
  updates: readonly Update[],
  nowMs: number,
): TableMetadata {
  const builder = new MetadataBuilder(base ?? emptyMetadata(updates), nowMs)
  for (const update of updates) builder.apply(update)
  return builder.finish(!base)
}

function emptyMetadata(updates: readonly Update[]): TableMetadata {
  const upgrade = updates.find((update): update is UpdateOf<'upgrade-format-version'> => 'format-version' in update)
  return {
    'format-version': upgrade?.['format-version'] ?? DEFAULT_FORMAT_VERSION,
    location: '',
    'last-updated-ms': 0,
    schemas: [],
    'current-schema-id': 0,
    'partition-specs': [],
    'default-spec-id': 0,
    properties: {},
  }
}

class MetadataBuilder {
  private readonly next: TableMetadata
  private readonly lastAdded = new Map<MetadataPart, number>()
  private readonly addedSnapshots = new Set<bigint>()

  constructor(
    base: TableMetadata,
    private readonly nowMs: number,
  ) {
    this.next = { ...base }
  }

  apply(update: Update): void {
    Object.assign(this.next, this.changesOf(update))
  }

  /** Fills in what the format version requires, which a new or upgraded table lacks. */
  finish(isNew: boolean): TableMetadata {
    const { next } = this
    if (isNew && next['partition-specs'].length === 0) next['partition-specs'] = [{ 'spec-id': 0, fields: [] }]
    if (!next['sort-orders']?.length) next['sort-orders'] = [{ 'order-id': 0, fields: [] }]
    next['default-sort-order-id'] ??= 0
    next['table-uuid'] ??= randomUUID()
    next['last-updated-ms'] = this.nowMs
    next['last-column-id'] = lastColumnId(next)
    next['last-partition-id'] = lastPartitionId(next)
    if (next['format-version'] >= 3) next['next-row-id'] ??= 0
    const schema = next.schemas.find((one) => one['schema-id'] === next['current-schema-id'])
    const spec = next['partition-specs'].find((one) => one['spec-id'] === next['default-spec-id'])
    const order = next['sort-orders'].find((one) => one['order-id'] === next['default-sort-order-id'])
    if (!schema || !spec || !order) throw invalid('the current schema, partition spec or sort order does not exist')
    if (next['format-version'] === 1) return { ...next, schema, 'partition-spec': spec.fields }
    return {
      ...next,
      'last-sequence-number': next['last-sequence-number'] ?? 0,
      schema: undefined,
      'partition-spec': undefined,
    }
  }

  private changesOf(update: Update): Partial<TableMetadata> {
    const { next } = this
    switch (update.action) {
      case 'assign-uuid':
        if ((next['table-uuid'] ?? update.uuid) !== update.uuid) throw invalid('cannot change the UUID of a table')
        return { 'table-uuid': update.uuid }
      case 'upgrade-format-version':
        return this.upgrade(update['format-version'])
      case 'add-schema':
        return {
          schemas: this.add('schema', next.schemas, 'schema-id', { type: 'struct', ...update.schema }),
          'last-column-id': Math.max(lastColumnId(next), update['last-column-id'] ?? 0),
        }
      case 'set-current-schema':
        return { 'current-schema-id': this.resolve('schema', update['schema-id']) }
      case 'remove-schemas':
        return { schemas: next.schemas.filter((one) => !update['schema-ids'].includes(one['schema-id'])) }
      case 'add-spec':
        return { 'partition-specs': this.add('partition spec', next['partition-specs'], 'spec-id', update.spec) }
      case 'set-default-spec':
        return { 'default-spec-id': this.resolve('partition spec', update['spec-id']) }
      case 'remove-partition-specs':
        return {
          'partition-specs': next['partition-specs'].filter((one) => !update['spec-ids'].includes(one['spec-id'])),
        }
      case 'add-sort-order': {
        // The id 0 is reserved for no order.
        const orders = next['sort-orders'] ?? []
        const all = orders.some((one) => one['order-id'] === 0) ? orders : [{ 'order-id': 0, fields: [] }, ...orders]
        return { 'sort-orders': this.add('sort order', all, 'order-id', update['sort-order']) }
      }
      case 'set-default-sort-order':
        return { 'default-sort-order-id': this.resolve('sort order', update['sort-order-id']) }
      case 'add-snapshot':
        return this.addSnapshot(update.snapshot)
      case 'set-snapshot-ref':
        return this.setRef(update)
      case 'remove-snapshots':
        return this.removeSnapshots(new Set(update['snapshot-ids']))
      case 'remove-snapshot-ref':
        return this.keepRefs((name) => name !== update['ref-name'])
      case 'set-location':
        return { location: update.location }
      case 'set-properties':
        return { properties: { ...next.properties, ...update.updates } }
      case 'remove-properties': {
        const kept = Object.entries(next.properties ?? {}).filter(([name]) => !update.removals.includes(name))
        return { properties: Object.fromEntries(kept) }
      }
      case 'set-statistics':
        return this.setStatistics('statistics', update.statistics)
      case 'remove-statistics':
        return { statistics: this.statisticsBut('statistics', new Set([update['snapshot-id']])) }
      case 'set-partition-statistics':
        return this.setStatistics('partition-statistics', update['partition-statistics'])
      case 'remove-partition-statistics':
        return { 'partition-statistics': this.statisticsBut('partition-statistics', new Set([update['snapshot-id']])) }
      case 'add-encryption-key':
        return { 'encryption-keys': [...this.keysBut(update['encryption-key']['key-id']), update['encryption-key']] }
      case 'remove-encryption-key':
        return { 'encryption-keys': this.keysBut(update['key-id']) }
    }
  }

  private upgrade(version: number): Partial<TableMetadata> {
    const current = this.next['format-version']
    if (!Number.isInteger(version) || version < 1 || version > MAX_FORMAT_VERSION) {
      throw invalid(`Iceberg format version ${version} is not supported`)
    }
    if (version < current) throw invalid(`cannot downgrade a table from format version ${current} to ${version}`)
    return { 'format-version': version }
  }

  /** The table chooses the id, and uses that of an equal item if it has one. */
  private add<Key extends string, Item extends Record<Key, number>>(
    part: MetadataPart,
    items: readonly Item[],
    key: Key,
    item: Item,
  ): Item[] {
    const same = items.find((one) => isDeepStrictEqual({ ...one, [key]: 0 }, { ...item, [key]: 0 }))
    const id = same?.[key] ?? Math.max(-1, ...items.map((one) => one[key])) + 1
    this.lastAdded.set(part, id)
    return same ? [...items] : [...items, { ...item, [key]: id }]
  }

  private resolve(part: MetadataPart, id: number): number {
    const resolved = id === LAST_ADDED ? this.lastAdded.get(part) : id
    if (resolved === undefined) throw invalid(`cannot use the last added ${part}: none was added`)
    return resolved
  }

  private addSnapshot(snapshot: Snapshot): Partial<TableMetadata> {
    const { snapshots, 'format-version': version, 'last-sequence-number': last = 0 } = this.next
    const { 'snapshot-id': id, 'sequence-number': sequence = 0, 'first-row-id': firstRowId } = snapshot
    if (snapshots?.some((one) => one['snapshot-id'] === id)) throw invalid(`snapshot ${id} already exists`)
    if (version > 1 && sequence <= last && snapshot['parent-snapshot-id']) {
      throw conflict(`Sequence number ${sequence} has been used.`)
    }
    this.addedSnapshots.add(id)
    const changes = {
      snapshots: [...(snapshots ?? []), snapshot],
      ...(version > 1 ? { 'last-sequence-number': Math.max(last, sequence) } : {}),
    }
    if (version < 3) return changes
    if (typeof firstRowId !== 'number') throw invalid(`snapshot ${id} has no first row id`)
    if (firstRowId < (this.next['next-row-id'] ?? 0)) throw conflict(`Row id ${firstRowId} has been used.`)
    return { ...changes, 'next-row-id': firstRowId + (snapshot['added-rows'] ?? 0) }
  }

  private setRef({ action: _, 'ref-name': name, ...ref }: UpdateOf<'set-snapshot-ref'>): Partial<TableMetadata> {
    const { next } = this
    const id = ref['snapshot-id']
    const snapshot = next.snapshots?.findLast((one) => one['snapshot-id'] === id)
    if (!snapshot) throw invalid(`snapshot ${id} does not exist`)
    if (name === MAIN && ref.type !== 'branch') throw invalid(`"${MAIN}" must be a branch`)
    const refs = Object.fromEntries(refsOf(next).set(name, ref))
    if (name !== MAIN || next['current-snapshot-id'] === id) return { refs }
    const logged = {
      'snapshot-id': id,
      'timestamp-ms': this.addedSnapshots.has(id) ? snapshot['timestamp-ms'] : this.nowMs,
    }
    return { refs, 'current-snapshot-id': id, 'snapshot-log': [...(next['snapshot-log'] ?? []), logged] }
  }

  private keepRefs(keep: (name: string, ref: Ref) => boolean): Partial<TableMetadata> {
    const refs = Object.fromEntries([...refsOf(this.next)].filter(([name, ref]) => keep(name, ref)))
    return { refs, 'current-snapshot-id': refs[MAIN]?.['snapshot-id'] }
  }

  private removeSnapshots(ids: ReadonlySet<bigint>): Partial<TableMetadata> {
    const log = this.next['snapshot-log'] ?? []
    return {
      ...this.keepRefs((_, ref) => !ids.has(ref['snapshot-id'])),
      snapshots: this.next.snapshots?.filter((one) => !ids.has(one['snapshot-id'])),
      // With a gap in the log, a time within the gap would seem to belong to the snapshot before it.
      'snapshot-log': log.slice(log.findLastIndex((entry) => ids.has(entry['snapshot-id'])) + 1),
      statistics: this.statisticsBut('statistics', ids),
      'partition-statistics': this.statisticsBut('partition-statistics', ids),
    }
  }

  private setStatistics(key: StatisticsKey, file: StatisticsFile): Partial<TableMetadata> {
    return { [key]: [...this.statisticsBut(key, new Set([BigInt(file['snapshot-id'])])), file] }
  }

  private statisticsBut(key: StatisticsKey, ids: ReadonlySet<bigint>): StatisticsFile[] {
    return ((this.next[key] ?? []) as StatisticsFile[]).filter((file) => !ids.has(BigInt(file['snapshot-id'])))
  }

  private keysBut(id: string): object[] {
    return ((this.next['encryption-keys'] ?? []) as { 'key-id': string }[]).filter((key) => key['key-id'] !== id)
  }
}
