import type { PrimitiveType } from './field.js'

/** What a user may state about CSV and JSON files. Whatever is left out is found from each file. */
export type TextOptions = Readonly<{
  encoding?: string
  delimiter?: string
  quote?: string
  escape?: string
  header?: boolean
  /** Lines above the header, or above the first row if there is no header. */
  skip?: number
  /** Whether the last row holds totals, and is to be left out. */
  totals?: boolean
  /** Whether to drop the spaces around each value. */
  trim?: boolean
  null?: string
  decimal_separator?: '.' | ','
  date_format?: string
  timestamp_format?: string
}>

/** `notation` names the way in which the column's values are written. `rivals` fitted too, as far as the file was read. */
export type TextColumn = Readonly<{ name: string; type: PrimitiveType; notation: string; rivals?: readonly string[] }>

/** All that a scan needs in order to read a CSV or JSON file. */
export type TextReading = Readonly<{
  options: TextOptions
  columns: readonly TextColumn[]
  /** Whether a user chose the columns. A JSON file may then have other keys too. */
  declared: boolean
}>
