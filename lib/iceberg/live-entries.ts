import { LRUCache } from 'lru-cache'
import type { Storage } from '../storage/index.js'
import { type DataFile, type ManifestFile, type Metric, readManifest, STATUS } from './manifest.js'
import type { PartitionSpec, TableMetadata } from './metadata.js'

/** `locate` gives the place of a file that the metadata names. */
export type TableFiles = Readonly<{ storage: Storage; metadata: TableMetadata; locate(recorded: string): string }>

export type ColumnMetrics = Readonly<{ values?: number; nulls?: number; nans?: number; lower?: Buffer; upper?: Buffer }>

type MetricName = 'value_counts' | 'null_value_counts' | 'nan_value_counts' | 'lower_bounds' | 'upper_bounds'

/** A file of a snapshot. Its metrics are row `row` of `metrics`. */
export type LiveFile = Readonly<{
  file: Omit<DataFile, MetricName>
  spec: PartitionSpec
  sequence: number
  metrics: ManifestMetrics
  row: number
  /** Where the file is. Working that out takes longer than all else that planning does with it. */
  location: string
}>

/** By field id, then by row. */
type Columns<Item> = Map<number, Item[]>

let manifestsRead = 0

/** The metrics of a manifest's files, by column. As decoded, they take five times the memory. */
class ManifestMetrics {
  readonly id = ++manifestsRead
  rows = 0
  private readonly values: Columns<number> = new Map()
  private readonly nulls: Columns<number> = new Map()
  private readonly nans: Columns<number> = new Map()
  // A short string, a character for each byte, is far smaller than a Buffer.
  private readonly lower: Columns<string> = new Map()
  private readonly upper: Columns<string> = new Map()

  get columnCount(): number {
    return Math.max(this.values.size, this.lower.size)
  }

  set(row: number, file: DataFile): void {
    this.rows = row + 1
    store(this.values, row, file.value_counts, Number)
    store(this.nulls, row, file.null_value_counts, Number)
    store(this.nans, row, file.nan_value_counts, Number)
    store(this.lower, row, file.lower_bounds, toText)
    store(this.upper, row, file.upper_bounds, toText)
  }

  get(row: number, id: number): ColumnMetrics {
    return {
      values: this.values.get(id)?.[row],
      nulls: this.nulls.get(id)?.[row],
      nans: this.nans.get(id)?.[row],
      lower: toBytes(this.lower.get(id)?.[row]),
      upper: toBytes(this.upper.get(id)?.[row]),
    }
  }
}

const toText = (bytes: Buffer): string => bytes.toString('latin1')
const toBytes = (text: string | undefined): Buffer | undefined =>
  text === undefined ? text : Buffer.from(text, 'latin1')

function store<Item, Stored>(
  columns: Columns<Stored>,
  row: number,
  metric: Metric<Item> | null | undefined,
  convert: (item: Item) => Stored,
): void {
  for (const { key, value } of metric ?? []) {
    const column = columns.get(key) ?? []
    if (column.length === 0) columns.set(key, column)
    column[row] = convert(value)
  }
}

export const metricsIn = ({ metrics, row }: LiveFile, id: number): ColumnMetrics => metrics.get(row, id)

/** The same for the files of one partition of one spec. */
export function partitionKey({ spec, file }: LiveFile): string {
  const values = file.partition.map((value) =>
    value instanceof Uint8Array ? `x${Buffer.from(value).toString('hex')}` : String(value),
  )
  return `${spec['spec-id']} ${values}`
}

/** An equality delete of such a spec is for the whole table. */
export const isUnpartitioned = ({ spec }: LiveFile): boolean =>
  spec.fields.every(({ transform }) => transform === 'void')

// Rough sizes in memory.
const FILE_BYTES = 600
const COLUMN_BYTES = 100

const cache = new LRUCache<string, readonly LiveFile[]>({
  maxSize: 256 << 20,
  sizeCalculation: (files) => (files.length + 1) * (FILE_BYTES + (files[0]?.metrics.columnCount ?? 0) * COLUMN_BYTES),
})

/** The files that a manifest adds or keeps. */
export async function liveEntries(
  { storage, metadata, locate }: TableFiles,
  manifest: ManifestFile,
  spec: PartitionSpec,
): Promise<readonly LiveFile[]> {
  const location = locate(manifest.manifest_path)
  const key = [
    location,
    metadata.location,
    manifest.manifest_length,
    manifest.added_snapshot_id,
    manifest.sequence_number,
    manifest.first_row_id,
  ].join('\0')
  const cached = cache.get(key)
  if (cached) return cached
  const files: LiveFile[] = []
  const metrics = new ManifestMetrics()
  await readManifest(storage, location, manifest, spec, ({ status, sequence_number: sequence, data_file: file }) => {
    if (status === STATUS.deleted) return
    metrics.set(files.length, file)
    files.push({
      file: withoutMetrics(file),
      spec,
      sequence,
      metrics,
      row: files.length,
      location: locate(file.file_path),
    })
  })
  cache.set(key, files)
  return files
}

function withoutMetrics(file: DataFile): LiveFile['file'] {
  return {
    content: file.content,
    file_path: file.file_path,
    file_format: file.file_format,
    partition: file.partition,
    record_count: file.record_count,
    file_size_in_bytes: file.file_size_in_bytes,
    split_offsets: file.split_offsets,
    equality_ids: file.equality_ids,
    first_row_id: file.first_row_id,
    referenced_data_file: file.referenced_data_file,
    content_offset: file.content_offset,
    content_size_in_bytes: file.content_size_in_bytes,
  }
}
