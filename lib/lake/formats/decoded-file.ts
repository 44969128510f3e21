import type { Field, StoredValue } from '../table/index.js'

/** Few enough that converting them does not keep a cancellation waiting. */
export const BATCH_ROWS = 8192

/** The rows of a file that JavaScript decodes, since DuckDB cannot. */
export type DecodedFile = Readonly<{
  fields: readonly Field[]
  /** Batches of rows, in the file's order. A row has the columns at `positions`, in that order. */
  read(positions: readonly number[]): AsyncIterable<readonly (readonly StoredValue[])[]>
}>
