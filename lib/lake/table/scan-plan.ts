import type { Field, StoredType, StoredValue } from './field.js'
import type { Column } from './lake-type.js'
import type { Filter } from './pruning.js'
import type { StorageSettings } from './storage-settings.js'
import type { TextReading } from './text-file.js'
import type { Value } from './value.js'

/**
 * A numeric without a precision is scanned as a decimal where one holds all its values. With `hasScales` they differ in
 * scale, and the scan gives each one's in another column, after all the others.
 */
export type ScannedColumn = Column & Readonly<{ hasScales?: boolean }>

/** What to read, after pruning. Plain data, so it can cross threads. */
export type ScanPlan = Readonly<{
  /** In the order of the request. */
  columns: readonly ScannedColumn[]
  /** The size of the files to read. */
  bytes: number
  /** At most this many rows, where the metadata tells. */
  rows?: number
  /** For each column: no value is further from zero than this. Known only for numbers, and dates in days from 1970, whose files all have bounds. */
  magnitudes: readonly (number | undefined)[]
  /** For each column: what to look for in the files. */
  fields: readonly Field[]
  matchBy: 'id' | 'name'
  files: readonly ScanFile[]
  deletes: readonly Deletes[]
  /** In a scan of no columns, the rows that the metadata vouches for. Their files are left out of `files`. */
  countedRows: number
  /** Row groups that cannot pass it need not be read. */
  filter?: Filter<Field>
  /** The query uses no more than this many rows, whichever they are. */
  enoughRows?: number
  /** How to reach remote files. It holds secrets. */
  storage?: StorageSettings
  /** Rows that are in no file, with a value for each of `fields`. */
  suppliedRows?: readonly (readonly StoredValue[])[]
  /** Files with more of those rows, each a list of them as `v8.serialize` writes it. */
  suppliedFiles?: readonly string[]
  /** Present if other engines can find these rows through the warehouse's catalog. */
  snapshot?: PublishedSnapshot
}>

/** A committed snapshot of one of the warehouse's Iceberg tables. */
export type PublishedSnapshot = Readonly<{
  table: Readonly<{ schema: string; name: string }>
  id: bigint
  formatVersion: number
  /** Whether the table has been copied or moved from the place that its metadata names. */
  isMoved: boolean
  /** By field id: the names that the columns had when the snapshot was made. */
  columns: ReadonlyMap<Field['id'], string>
}>

/** Where the rows of a file are to be had. */
export type FileSource = Readonly<{
  kind: 'parquet' | 'avro' | 'arrow' | 'csv' | 'json'
  location: string
  bytes: number
  /** Present if the file could be overwritten: the version that the plan was made for. */
  version?: string
  /** Present for CSV and JSON. */
  text?: TextReading
}>

export type ScanFile = Readonly<{
  source: FileSource
  /** Before deletes. Some writers leave it unknown for Avro files. */
  rows: number | undefined
  rowGroups?: number
  /** Limits the scan to the row groups whose first row is in this range, `to` excluded. */
  slice?: Readonly<{ from: number; to: number }>
  /** By field id: partition values, which stand in for columns that the file lacks. */
  constants?: ReadonlyMap<number, Value | null>
  /** Present if any of the plan's deletes might apply: how they refer to this file. */
  identity?: FileIdentity
}>

/** The scheme and host of a location, which the files of one table do not always spell alike. */
export const ORIGIN = /^[a-zA-Z][a-zA-Z0-9+.-]+:(\/\/[^/]*)?/

/** `path` is the recorded location without its ORIGIN. `partition` tells the plan's partitions apart. */
export type FileIdentity = Readonly<{ path: string; partition: number; sequence: number }>

/** Which data files a delete file is for: the one at `path`, or else those of `partition`, or else all. */
type DeleteScope = Readonly<{ sequence: number; path?: string; partition?: number }>

export type Deletes = DeleteScope &
  (
    | Readonly<{ kind: 'positions'; source: FileSource }>
    | Readonly<{ kind: 'vector'; location: string; offset: number; length: number }>
    /** A key inside a struct is that struct with the key as its only field. */
    | Readonly<{ kind: 'equality'; source: FileSource; keys: readonly Field[] }>
  )

export function rowsIn(files: readonly ScanFile[]): number | undefined {
  return files.some(({ rows }) => rows === undefined) ? undefined : files.reduce((sum, { rows = 0 }) => sum + rows, 0)
}

/** The part of a plan that follows from its files. */
export function scanOf(
  files: readonly ScanFile[],
  columnCount: number,
): Pick<ScanPlan, 'files' | 'bytes' | 'rows' | 'countedRows'> {
  const isCounted = ({ rows, identity }: ScanFile): boolean => columnCount === 0 && rows !== undefined && !identity
  const toRead = files.filter((file) => !isCounted(file))
  return {
    files: toRead,
    bytes: toRead.reduce((sum, file) => sum + file.source.bytes, 0),
    rows: rowsIn(files),
    countedRows: rowsIn(files.filter(isCounted)) ?? 0,
  }
}

/** The same scan, of some of its files. */
export function withFiles(plan: ScanPlan, isKept: (file: ScanFile) => boolean): ScanPlan {
  const files = plan.files.filter(isKept)
  const rows = rowsIn(files)
  return {
    ...plan,
    files,
    deletes: deletesFor(files, plan.deletes),
    bytes: files.reduce((sum, file) => sum + file.source.bytes, 0),
    rows: rows === undefined ? undefined : rows + plan.countedRows + (plan.suppliedRows?.length ?? 0),
  }
}

/** The last sequence number that a delete file reaches: only position deletes apply within their own commit. */
export const reachOf = ({ kind, sequence }: Deletes): number => (kind === 'equality' ? sequence - 1 : sequence)

/** Those of the deletes that have one of the files in their scope. */
export function deletesFor(files: readonly ScanFile[], deletes: readonly Deletes[]): Deletes[] {
  if (deletes.length === 0) return []
  const oldest = new Map<string | number | undefined, number>()
  for (const { path, partition, sequence } of files.flatMap((file) => file.identity ?? [])) {
    for (const scope of [path, partition, undefined])
      oldest.set(scope, Math.min(sequence, oldest.get(scope) ?? sequence))
  }
  return deletes.filter(
    (file) => (oldest.get(file.path ?? file.partition) ?? Number.POSITIVE_INFINITY) <= reachOf(file),
  )
}

// Exceeds the error of turning an exact number into a double.
const ROUNDING_MARGIN = 1 + 2 ** -50

/** A column's entry in `magnitudes`, from the magnitude that it has in each file. */
export function magnitudeOver<File>(
  files: readonly File[],
  type: StoredType,
  magnitudeIn: (file: File) => number | undefined,
): number | undefined {
  if (!['int2', 'int4', 'int8', 'numeric', 'date'].includes(type.kind)) return undefined
  let greatest = 0
  for (const file of files) {
    const magnitude = magnitudeIn(file)
    if (magnitude === undefined) return undefined
    greatest = Math.max(greatest, magnitude)
  }
  return greatest * ROUNDING_MARGIN
}
