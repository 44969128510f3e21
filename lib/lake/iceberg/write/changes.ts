import type { Predicate } from '../../table/index.js'
import type { DataFile } from '../manifest.js'
import type { IcebergType } from '../metadata.js'

// What can be done to one table, as plain data. Columns go by the names that clients see.

/** The ids within a nested type are ignored: the table assigns its own. Defaults are in Iceberg's JSON form. */
export type NewColumn = Readonly<{
  name: string
  type: IcebergType
  required?: boolean
  doc?: string
  /** The value that existing rows get. Needs format version 3. */
  initialDefault?: unknown
  /** The value that other engines write when given none. Kept from format version 3 on. */
  writeDefault?: unknown
  /** For a numeric without a precision, or an array of them. */
  hasCompanion?: boolean
  /** For the fields of the structs within it, each before its own: the declared type, where that must be remembered. */
  declaredFields?: readonly (string | undefined)[]
}>

/** `transform` is spelled as the specification does: `identity`, `day`, `bucket[16]`. */
export type PartitionTerm = Readonly<{ column: string; transform: string; name?: string }>

export type SortTerm = Readonly<{ column: string; transform: string; descending: boolean; nullsFirst: boolean }>

/** The columns get the field ids 1, 2, 3 and so on. */
export type TableDesign = Readonly<{
  columns: readonly NewColumn[]
  partitionBy?: readonly PartitionTerm[]
  sortBy?: readonly SortTerm[]
  /** `comment` is the table's comment. */
  properties?: Readonly<Record<string, string>>
  formatVersion?: 2 | 3
}>

export type Alteration =
  /** Whoever adds a required column without an initial default has seen that the table is empty. */
  | Readonly<{ kind: 'add-column'; column: NewColumn }>
  | Readonly<{ kind: 'drop-column'; column: string }>
  | Readonly<{ kind: 'rename-column'; column: string; to: string }>
  /** Refused unless the specification allows the promotion. */
  | Readonly<{ kind: 'widen-column'; column: string; type: string }>
  /** Makes a decimal column a numeric without a precision. Its values keep their scale. */
  | Readonly<{ kind: 'add-companion'; column: string }>
  /** Leaves only the decimal, which must be of this type. Whoever does this has seen that every value is in range. */
  | Readonly<{ kind: 'drop-companion'; column: string; type: string }>
  /** Whoever requires a column has seen that it holds no null. */
  | Readonly<{ kind: 'require-column'; column: string; required: boolean }>
  | Readonly<{ kind: 'comment-column'; column: string; doc: string | undefined }>
  | Readonly<{ kind: 'drop-write-default'; column: string }>
  | Readonly<{ kind: 'partition-by'; terms: readonly PartitionTerm[] }>
  | Readonly<{ kind: 'sort-by'; terms: readonly SortTerm[] }>
  /** Null removes a property. */
  | Readonly<{ kind: 'set-properties'; properties: Readonly<Record<string, string | null>> }>
  | Readonly<{ kind: 'upgrade-format'; version: number }>
  /** Changes nothing, but fails the commit if others have added rows since: for a constraint that was just checked. */
  | Readonly<{ kind: 'rely-on-rows' }>

/** A data or delete file that is already durable. `file_path` is a URI, as `locationUri` gives it. */
export type NewFile = Readonly<{ specId: number; file: DataFile }>

/** Data files are named by the path that their manifest records. */
export type Write =
  | Readonly<{ kind: 'append'; added: readonly NewFile[] }>
  /** Replaces every row. With nothing added, it truncates. */
  | Readonly<{ kind: 'overwrite'; added: readonly NewFile[] }>
  /**
   * A deletion vector takes the place of its data file's earlier deletes, so it has to include them. Deletes that
   * concern only removed files go with those files.
   */
  | Readonly<{
      kind: 'delta'
      added: readonly NewFile[]
      removed: readonly string[]
      /** The data files that the added delete files delete from. Others' changes to these, or to `removed`, conflict. */
      deletedFrom: readonly string[]
      /** If given, files that others have added since conflict too, if they might hold a row that passes it. */
      filter?: Predicate
    }>
  /** The same rows in other files, with their deletes applied. Merges the manifests too, even if it names no file. */
  | Readonly<{ kind: 'rewrite'; added: readonly NewFile[]; removed: readonly string[] }>
