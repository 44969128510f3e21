export { inspectPath, isPathFunction, type PathFunction } from './inspect/by-path.js'
export { isData, manifestsOf } from './live-files.js'
export { adoptFiles } from './maintain/adopt.js'
export { type Maintenance, type MaintenanceReport, maintain, ownsFiles } from './maintain/maintain.js'
export { CONTENT, type DataFile, type ManifestFile } from './manifest.js'
export type { IcebergField, IcebergType, PartitionSpec, Schema, Snapshot, SortOrder } from './metadata.js'
export {
  currentSchema,
  currentSnapshot,
  currentSortOrder,
  FIRST_PARTITION_FIELD_ID,
  METADATA_PARTS,
  metadataJson,
  metadataOf,
  parseExactJson,
  propertiesOf,
  schemaById,
  specById,
  type TableMetadata,
} from './metadata.js'
export type { MetadataFile } from './metadata-file.js'
export { currentMetadataFile, readMetadata } from './metadata-file.js'
export { fieldsOf, ICEBERG_TYPES, leavesOf } from './schema.js'
export { encodeValue } from './single-value.js'
export { icebergTable, type LoadedTable } from './table.js'
export { hashOf, type Transform, transformOf } from './transforms.js'
export { type ViewMetadata, viewMetadataOf } from './view-metadata.js'
export type * from './write/changes.js'
export {
  attemptCommit,
  attemptOnNewest,
  type CommitAttempt,
  commitToNewest,
  discardFiles,
  type PrepareCommit,
  retryCommit,
  type StoredTable,
} from './write/commit.js'
export { currentFiles } from './write/conflicts.js'
export { idsIn, withFreshIds } from './write/field-ids.js'
export { isVector } from './write/file-change.js'
export { filesIn } from './write/kept-manifests.js'
export { commitMetadata, createFirstVersion, newMetadata } from './write/metadata.js'
export { metricsOf, statisticsOf } from './write/metrics.js'
export { version3TypeIn } from './write/new-fields.js'
export { partitionColumns } from './write/partitions.js'
export { PathTable, type PendingCommit, pathVersionOf } from './write/path-table.js'
export {
  conflict,
  LAST_ADDED,
  meets,
  type Requirement,
  refsOf,
  type TableCommit,
  type Update,
} from './write/protocol.js'
export { addSnapshot, filesOf, type TableState } from './write/snapshot.js'
export { type ChangeBase, TableChange } from './write/table-change.js'
export { applyUpdates } from './write/updates.js'
