import type { ExternalTableSpec } from '../../file-tables/index.js'
import type {
  Alteration,
  Maintenance,
  MaintenanceReport,
  PartitionSpec,
  Schema,
  SortOrder,
  TableDesign,
  TableMetadata,
  Update,
  Write,
} from '../../iceberg/index.js'
import type { EntryChange } from '../../metastore/index.js'
import type { Storage } from '../../storage/index.js'
import type { Field, Table, TableName, Value } from '../../table/index.js'
import type { Catalog } from '../catalog.js'
import type { ReservedFolder, SnapshotSummary } from '../store.js'
import type { TableFolders } from '../warehouse/table-folders.js'

export interface WritableCatalog extends Catalog {
  readonly folders: TableFolders
  /** Costs nothing, and a transaction that changed nothing need not be ended. */
  begin(options?: TransactionOptions): CatalogTransaction
}

export type TransactionOptions = Readonly<{
  /** Pins the listing and every table's version at the first `list` or `open`. Otherwise others' commits show. */
  repeatableRead?: boolean
}>

/** What a statement may do with its transaction: everything but end it. Calls that change it must not overlap. */
export interface StatementCatalog extends Catalog {
  readonly hasChanges: boolean
  /** Takes effect wholly or not at all. Fails with PostgreSQL's error if a name is taken or missing. */
  apply(operation: Operation): Promise<void>
  /** The newest version of a table, with this transaction's changes. Fails if the transaction may not write to it. */
  target(name: TableName): Promise<WriteTarget>
}

/**
 * Shows its own changes on top of its catalog, and returns the catalog's own objects while it has none. It may alter or write
 * to only one table that it did not create.
 */
export interface CatalogTransaction extends StatementCatalog {
  mark(): CatalogSavepoint
  /** Undoes what was applied since the mark, which stays usable, and removes the files that were added since. */
  rollbackTo(mark: CatalogSavepoint): Promise<void>
  /**
   * Ends the transaction, whatever the outcome. A failure means that it was rolled back (40001 for a conflict), except
   * for 08007: storage could not tell. The summary's entries go into each new snapshot.
   */
  commit(summary?: SnapshotSummary): Promise<void>
  /** Removes the files of every write that was applied. Never fails, and does nothing after a commit. */
  rollback(): Promise<void>
}

export type CatalogSavepoint = Readonly<{ position: number }>

export type Operation =
  | Readonly<{ kind: 'create-schema'; schema: string }>
  /** Fails if the schema has tables. */
  | Readonly<{ kind: 'drop-schema'; schema: string }>
  | Readonly<{ kind: 'create-table'; table: TableName; design: TableDesign }>
  /** Creates a table as another engine describes it. From here on the folder is the transaction's to release. */
  | Readonly<{ kind: 'place-table'; table: TableName; folder: ReservedFolder; updates: readonly Update[] }>
  /** Fails unless the files can be read as the spec says. */
  | Readonly<{ kind: 'create-external-table'; table: TableName; spec: ExternalTableSpec }>
  /** The table's files are removed after the commit, unless it is external. */
  | Readonly<{ kind: 'drop-table'; table: TableName }>
  /** A drop later in the transaction only hides the table. */
  | Readonly<{ kind: 'keep-files'; table: TableName }>
  | Readonly<{ kind: 'rename-table'; table: TableName; to: TableName }>
  | Readonly<{ kind: 'alter-table'; table: TableName; alterations: readonly Alteration[] }>
  /** Makes a folder of Parquet files an Iceberg table, with a new identity. It happens at once, and is not undone. */
  | Readonly<{ kind: 'convert-table'; table: TableName }>
  /** From here on the added files are the transaction's to remove, even if the operation fails. */
  | Readonly<{ kind: 'write'; target: WriteTarget; write: Write }>
  /** Made by a section of the metastore. Of two transactions that change one entry, the later fails with 40001. */
  | EntryChange

/** One version of a table, as a writer needs to know it. */
export type WriteTarget = Readonly<{
  /** Scan this, and no other version, for the rows to change: conflicts are judged from it. */
  table: Table
  metadata: TableMetadata
  formatVersion: number
  schema: Schema
  /** One for each of the table's columns, in their order. */
  fields: readonly Field[]
  /** For new data files. A delete file takes the spec of its data file, from `metadata`. */
  spec: PartitionSpec
  sortOrder: SortOrder
  properties: Readonly<Record<string, string>>
  storage: Storage
  /** New files go in or under this folder, which may not exist yet, with names that are never used twice. */
  dataFolder: string
  /** The live data files, by the location that a scan plan gives them. */
  dataFiles(signal: AbortSignal): Promise<ReadonlyMap<string, TargetFile>>
  /** Commits at once, apart from the transaction, which must not have changed the table. */
  maintain(task: Maintenance): Promise<MaintenanceReport | undefined>
}>

export type TargetFile = Readonly<{
  /** As the manifest records it, which is how delete files and writes must name it. */
  path: string
  specId: number
  partition: readonly (Value | null)[]
  rows: number
  bytes: number
  /** For row lineage. Both are undefined for a file of this transaction, whose rows get theirs at the commit. */
  firstRowId: number | undefined
  sequence: number | undefined
  vector: Readonly<{ location: string; offset: number; length: number }> | undefined
}>
