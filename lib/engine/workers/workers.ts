import type { ResourceGrant, Resources } from '../../common/limits/index.js'
import type { Format, RowBatch, RowStream } from '../../common/types/index.js'
import type { CopyReaderPlan } from '../copy-reader/index.js'
import type { CacheLease } from '../data-cache/index.js'
import type { Fragment } from '../dialect/index.js'
import type { OutputSettings } from '../encoding/index.js'
import type { FileWriterPlan, WrittenFiles } from '../file-writer/index.js'
import type { ReportKind, WorkerReport } from '../trace/index.js'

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
  /** Stands in for the fragment's one scan. The two functions answer its `CopySource`. */
  copyReader?: Readonly<{
    plan: CopyReaderPlan
    read(): Promise<Uint8Array | undefined>
    convert(rows: RowBatch): Promise<readonly RowBatch[]>
  }>
  /** Writes the fragment's rows to files. The fragment's `columns` and the stream are then those of RETURNING. */
  fileWriter?: Readonly<{ plan: FileWriterPlan; done(written: WrittenFiles): void }>
  /** The data cache's copies that the scans may read. */
  lease?: CacheLease
  /** Its reason is the error that the stream fails with. */
  signal: AbortSignal
  /** This fragment's share. */
  grant: ResourceGrant
  /** Is told how the work goes. */
  resources?: Resources
  reportKind?: ReportKind
  /** Nobody waits for it, so it keeps out of the way of queries. */
  isBackground?: boolean
  /** Is told of each attempt, before the stream ends. */
  onReport?(report: WorkerReport): void
}>

export interface Workers {
  /** How many fragments can usefully encode rows at once. */
  readonly parallelism: number
  run(run: FragmentRun): RowStream
  close(): Promise<void>
}
