import type { Fragment } from '../duckdb/index.js'
import type { OutputSettings } from '../encoding/index.js'
import type { Format, RowBatch, RowStream } from '../types/index.js'

export type FragmentRun = Readonly<{
  fragment: Fragment
  /** One for each column. */
  formats: readonly Format[]
  output: OutputSettings
  /**
   * Has PostgreSQL compute `fragment.calls[call]` for a vector. Takes binary DataRows of the arguments, and returns
   * binary DataRows of one column, in the same order.
   */
  callPostgres(call: number, rows: RowBatch): Promise<readonly RowBatch[]>
  /** Its reason is the error that the stream fails with. */
  signal: AbortSignal
}>

export interface Workers {
  /** How many fragments can usefully encode rows at once. */
  readonly parallelism: number
  run(run: FragmentRun): RowStream
  close(): Promise<void>
}
