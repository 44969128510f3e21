import type { Diagnostic } from '../../common/errors/index.js'
import type { SqlType } from '../../common/types/index.js'
import type { TargetFile, WriteTarget } from '../../lake/catalog/index.js'
import type { IcebergField, NewFile } from '../../lake/iceberg/index.js'
import type { Field, ScanPlan } from '../../lake/table/index.js'

/** How to turn the rows of a change into files. Plain data, so it can cross threads. */
export type FileWriterPlan = Pick<
  WriteTarget,
  'formatVersion' | 'schema' | 'fields' | 'spec' | 'sortOrder' | 'properties'
> &
  Readonly<{
    /** A local folder for the files, and how the table will record that of their final place. */
    scratch: string
    destination: string
    /** Unique to this write. Every file's name starts with it. */
    prefix: string
    targetBytes: number
    /** Whether the rows come with new values. */
    adds: boolean
    /** Whether the files that the rows come from lose them. */
    deletes: boolean
    /** How many more columns the rows have, which go back to the client. */
    returning: number
    faults: readonly Diagnostic[]
    /** The types of the new row's columns, for an error to quote it. */
    rowTypes?: readonly SqlType[]
    /** For rows that COPY reads, whose positions are their lines: the table's name. */
    copiesTo?: string
    origin?: RowOrigin
  }>

/** The added files are still in the scratch folder, under the last part of their paths. */
export type WrittenFiles = Readonly<{
  rows: number
  added: readonly NewFile[]
  /** The paths of data files that have no rows left, and of those that an added file deletes from. */
  removed: readonly string[]
  deletedFrom: readonly string[]
}>

export const icebergFieldOf = ({ id }: Field, { schema }: Pick<FileWriterPlan, 'schema'>): IcebergField =>
  schema.fields.find((field) => field.id === id) as IcebergField

/** The names that the file writer gives to the columns of the new row, and to those that are returned. */
export const valueName = (index: number): string => `v${index}`
export const returnedName = (index: number): string => `r${index}`

/** The scan of the table that the rows come from, without its filter, and its files by their numbers. */
export type RowOrigin = Readonly<{ scan: ScanPlan; files: readonly TargetFile[] }>
