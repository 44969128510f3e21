import type { RowBatch, SqlType } from '../../common/types/index.js'
import type { LakeType } from '../../lake/table/index.js'

/** With a `layout`, the copy reader gives the column as a scan would, and otherwise in its `engineType`. */
export type CopyReaderColumn = Readonly<{ name: string; type: SqlType; typmod: number; layout?: LakeType }>

/** The options of COPY's text and csv formats. Columns go by their names. */
export type CopyDialect = Readonly<{
  header: boolean | 'match'
  delimiter: string
  null: string
  default?: string
  quote: string
  escape: string
  /** Those that have a default. */
  defaulted: readonly string[]
  forceNull: readonly string[]
  forceNotNull: readonly string[]
}>

/** Bytes that stand in for the one scan of a fragment. Plain data, so it can cross threads. */
export type CopyReaderPlan = Readonly<{
  /** For errors to name. */
  table: string
  columns: readonly CopyReaderColumn[]
  /** The scan's columns. The index after the last of `columns` is that of the row's line number. */
  outputs: readonly Readonly<{ name: string; column: number }>[]
  /** Whether a time stamp without an offset is in UTC. */
  utc: boolean
}> &
  (
    | Readonly<{ format: 'text' | 'csv'; dialect: CopyDialect }>
    /** Text and csv always arrive as UTF-8, but this arrives as the client sent it. */
    | Readonly<{ format: 'binary'; utf8: boolean }>
    /** `rows` is DataRows in binary format that PostgreSQL made. */
    | Readonly<{ format: 'arrow' | 'rows' }>
  )

/** What a copy reader asks of the main thread. Both wait for the answer. */
export interface CopySource {
  /** The bytes last until the next call. Undefined at the end. */
  read(): Uint8Array | undefined
  /**
   * Has PostgreSQL read the values that are not plain. Each row has its line number, one of MARKS for each column, and
   * the values. Each row of the answer has a first field that is null unless the row is to be skipped, and the values.
   */
  convert(rows: RowBatch): readonly RowBatch[]
}

export const MARKS = { plain: '-', value: 'v', default: 'd' } as const
