import { SqlError } from '../../../common/errors/index.js'
import type { PartitionSpec, Schema, Snapshot, SortOrder, TableMetadata } from '../metadata.js'

// A commit as the REST specification has it, whether it is sent to a catalog or applied to a metadata file.

export type TableCommit = Readonly<{ requirements: readonly Requirement[]; updates: readonly Update[] }>

export type Requirement = Readonly<
  | { type: 'assert-create' }
  | { type: 'assert-table-uuid'; uuid: string }
  | { type: 'assert-ref-snapshot-id'; ref: string; 'snapshot-id': bigint | null }
  | { type: 'assert-last-assigned-field-id'; 'last-assigned-field-id': number }
  | { type: 'assert-current-schema-id'; 'current-schema-id': number }
  | { type: 'assert-last-assigned-partition-id'; 'last-assigned-partition-id': number }
  | { type: 'assert-default-spec-id'; 'default-spec-id': number }
  | { type: 'assert-default-sort-order-id'; 'default-sort-order-id': number }
>

export type Ref = Readonly<{
  type: 'branch' | 'tag'
  'snapshot-id': bigint
  /** Other engines write 2^63 - 1 for no limit, which is read as a bigint. */
  'max-ref-age-ms'?: number | bigint
  'max-snapshot-age-ms'?: number | bigint
  'min-snapshots-to-keep'?: number
}>

export type StatisticsFile = Readonly<{ 'snapshot-id': bigint | number; 'statistics-path': string }>

/** Stands for the id of the schema, spec or sort order that the same commit added last. */
export const LAST_ADDED = -1

export const MAIN = 'main'

export type Update = Readonly<
  | { action: 'assign-uuid'; uuid: string }
  | { action: 'upgrade-format-version'; 'format-version': number }
  | { action: 'add-schema'; schema: Schema; 'last-column-id'?: number }
  | { action: 'set-current-schema'; 'schema-id': number }
  | { action: 'remove-schemas'; 'schema-ids': readonly number[] }
  | { action: 'add-spec'; spec: PartitionSpec }
  | { action: 'set-default-spec'; 'spec-id': number }
  | { action: 'remove-partition-specs'; 'spec-ids': readonly number[] }
  | { action: 'add-sort-order'; 'sort-order': SortOrder }
  | { action: 'set-default-sort-order'; 'sort-order-id': number }
  | { action: 'add-snapshot'; snapshot: Snapshot }
  | ({ action: 'set-snapshot-ref'; 'ref-name': string } & Ref)
  | { action: 'remove-snapshots'; 'snapshot-ids': readonly bigint[] }
  | { action: 'remove-snapshot-ref'; 'ref-name': string }
  | { action: 'set-location'; location: string }
  | { action: 'set-properties'; updates: Readonly<Record<string, string>> }
  | { action: 'remove-properties'; removals: readonly string[] }
  | { action: 'set-statistics'; statistics: StatisticsFile }
  | { action: 'remove-statistics'; 'snapshot-id': bigint }
  | { action: 'set-partition-statistics'; 'partition-statistics': StatisticsFile }
  | { action: 'remove-partition-statistics'; 'snapshot-id': bigint }
  | { action: 'add-encryption-key'; 'encryption-key': Readonly<{ 'key-id': string }> }
  | { action: 'remove-encryption-key'; 'key-id': string }
>

export function conflict(detail: string): SqlError {
  return new SqlError('serialization_failure', 'could not serialize access due to concurrent update', { detail })
}

/** Older metadata has a current snapshot and no reference to it. */
export function refsOf(metadata: TableMetadata): Map<string, Ref> {
  const refs = new Map(Object.entries(metadata.refs ?? {}) as [string, Ref][])
  const current = metadata['current-snapshot-id'] ?? -1n
  if (current !== -1n && !refs.has(MAIN)) refs.set(MAIN, { type: 'branch', 'snapshot-id': current })
  return refs
}

export function refUnmoved(metadata: TableMetadata, ref: string): Requirement {
  return { type: 'assert-ref-snapshot-id', ref, 'snapshot-id': refsOf(metadata).get(ref)?.['snapshot-id'] ?? null }
}

export function sameTable({ 'table-uuid': uuid }: TableMetadata): Requirement[] {
  return uuid ? [{ type: 'assert-table-uuid', uuid }] : []
}

/** `metadata` is undefined for a table that does not exist. */
export function checkRequirements(metadata: TableMetadata | undefined, requirements: readonly Requirement[]): void {
  for (const requirement of requirements) {
    const isMet = metadata ? meets(metadata, requirement) : requirement.type === 'assert-create'
    if (!isMet) throw conflict(`The table no longer meets the requirement "${requirement.type}".`)
  }
}

export function meets(metadata: TableMetadata, requirement: Requirement): boolean {
  switch (requirement.type) {
    case 'assert-create':
      return false
    case 'assert-table-uuid':
      return metadata['table-uuid']?.toLowerCase() === requirement.uuid.toLowerCase()
    case 'assert-ref-snapshot-id':
      return (refsOf(metadata).get(requirement.ref)?.['snapshot-id'] ?? null) === requirement['snapshot-id']
    case 'assert-last-assigned-field-id':
      return metadata['last-column-id'] === requirement['last-assigned-field-id']
    case 'assert-current-schema-id':
      return metadata['current-schema-id'] === requirement['current-schema-id']
    case 'assert-last-assigned-partition-id':
      return metadata['last-partition-id'] === requirement['last-assigned-partition-id']
    case 'assert-default-spec-id':
      return metadata['default-spec-id'] === requirement['default-spec-id']
    case 'assert-default-sort-order-id':
      return (metadata['default-sort-order-id'] ?? 0) === requirement['default-sort-order-id']
  }
}
