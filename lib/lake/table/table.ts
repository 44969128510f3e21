import type { Field } from './field.js'
import type { MetadataTable, TableLayout } from './inspection.js'
import type { Column } from './lake-type.js'
import type { Predicate } from './predicate.js'
import type { Provenance } from './provenance.js'
import type { Bounds } from './pruning.js'
import type { ScanFile, ScanPlan } from './scan-plan.js'

export type TableName = Readonly<{ schema: string; name: string }>

/** The schema of the tables that describe the gateway. Anyone may read them, and without queueing. */
export const SYSTEM_SCHEMA = 'sys'

export const isSameTable = (a: TableName, b: TableName): boolean => a.schema === b.schema && a.name === b.name

/** A version other than the current one. A timestamp is in microseconds since 1970. */
export type TableVersion =
  | Readonly<{ kind: 'snapshot'; id: bigint }>
  | Readonly<{ kind: 'ref'; name: string }>
  | Readonly<{ kind: 'timestamp'; micros: bigint }>

/** What the embedded PostgreSQL needs to make a shadow table. */
export type TableDefinition = TableName &
  Readonly<{
    columns: readonly Column[]
    comment?: string
    estimatedRows?: number
    /** How many of those rows are known to be deleted, though their files still hold them. */
    deletedRows?: number
    /** The size of its files, where that is known without reading manifests. */
    bytes?: number
    /** Given by the catalog. Survives a rename, and differs once the table has been dropped and created again. */
    id?: string
    /** Of an Iceberg table: its properties, and the field id of each column. */
    properties?: Readonly<Record<string, string>>
    fieldIds?: readonly number[]
    /** Of a table that only one statement sees: the table whose privileges and row policies govern it. */
    standsFor?: TableName & Readonly<{ as: 'version' | 'metadata' }>
  }>

/** One version of a table. It never changes: a commit makes another. */
export interface Table {
  readonly definition: TableDefinition
  /** Present on Iceberg tables. */
  readonly inspection?: Inspection
  /** Present on tables of files. */
  readonly provenance?: Provenance
  planScan(request: ScanRequest, signal: AbortSignal): Promise<ScanPlan>
  /** What the metadata tells of the values in the files of one of its scans. */
  boundsIn?(plan: ScanPlan): ((file: ScanFile, field: Field) => Bounds) | undefined
  /** By field id: about how many distinct values there are, where that has been worked out. */
  distinctCounts?(): ReadonlyMap<number, number>
}

/** What one version of an Iceberg table can tell of itself. */
export interface Inspection {
  metadataTable(kind: MetadataTable): Table
  layout(): TableLayout
  /** Of the columns that have both a distinct count and a count of nulls. */
  columnFigures(signal: AbortSignal): Promise<ColumnFigures[]>
}

/** `rows` and `nulls` include deleted rows that are still in the files. `distinct` is as of the last ANALYZE. */
export type ColumnFigures = Readonly<{ name: string; rows: number; nulls: number; distinct: number }>

/** `columns` may be empty, when only the number of rows matters. */
export type ScanRequest = Readonly<{ columns: readonly string[]; filter: Predicate }>
