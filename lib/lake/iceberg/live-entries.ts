import { LRUCache } from 'lru-cache'
import { SqlError } from '../../common/errors/index.js'
import type { Storage } from '../storage/index.js'
import type { FileSource } from '../table/index.js'
import { type DataFile, type ManifestFile, readPackedManifest, STATUS } from './manifest.js'
import type { PartitionSpec, TableMetadata } from './metadata.js'

/** `locate` gives the place of a file that the metadata names. */
export type TableFiles = Readonly<{ storage: Storage; metadata: TableMetadata; locate(recorded: string): string }>

type ColumnMetrics = Readonly<{ values?: number; nulls?: number; nans?: number; lower?: Buffer; upper?: Buffer }>

type MetricName = 'column_sizes' | `${string}_counts` | `${string}_bounds`

/** What the files of one manifest share. `id` is another each time that it is read. */
type ManifestOrigin = Pick<TableFiles, 'locate'> & Readonly<{ id: number; spec: PartitionSpec; rows: number }>

/** A file of a snapshot. `row` is its place among the live files of its manifest. */
export class LiveFile {
  #source: FileSource | undefined

  constructor(
    private readonly packed: DataFile<'packed'>,
    readonly sequence: number,
    readonly manifest: ManifestOrigin,
    readonly row: number,
  ) {}

  get file(): Omit<DataFile, MetricName> {
    return this.packed
  }

  get spec(): PartitionSpec {
    return this.manifest.spec
  }

  get location(): string {
    return this.#source?.location ?? this.manifest.locate(this.packed.file_path)
  }

  /** Kept, since locating a file takes longer than all else that planning does with it. */
  get source(): FileSource {
    this.#source ??= new EntrySource(this)
    return this.#source
  }

  get hasMetrics(): boolean {
    return [this.packed.value_counts, this.packed.lower_bounds].some((metric) => metric && !metric.isEmpty)
  }

  metricsOf(id: number): ColumnMetrics {
    const { value_counts, null_value_counts, nan_value_counts, lower_bounds, upper_bounds } = this.packed
    return {
      values: value_counts?.get(id),
      nulls: null_value_counts?.get(id),
      nans: nan_value_counts?.get(id),
      lower: lower_bounds?.get(id),
      upper: upper_bounds?.get(id),
    }
  }
}

/** It leads back to its entry, but only on this thread: a private field is neither sent nor digested. */
export class EntrySource implements FileSource {
  readonly kind: FileSource['kind']
  readonly location: string
  readonly bytes: number
  readonly #entry: LiveFile

  constructor(entry: LiveFile) {
    const { location, file } = entry
    const kind = file.file_format.toLowerCase()
    if (kind !== 'parquet' && kind !== 'avro') {
      const message = `cannot read file "${location}": ${kind.toUpperCase()} files are not supported`
      throw new SqlError('feature_not_supported', message, { hint: 'Rewrite the table as Parquet.' })
    }
    this.kind = kind
    this.location = location
    this.bytes = file.file_size_in_bytes
    this.#entry = entry
  }

  static entryOf(source: FileSource): LiveFile | undefined {
    return #entry in source ? source.#entry : undefined
  }
}

/** The same for the files of one partition of one spec. */
export function partitionKey({ spec, file }: LiveFile): string {
  const values = file.partition.map((value) => {
    if (value instanceof Uint8Array) return `x${Buffer.from(value).toString('hex')}`
    // Floats are the same partition only if their bits are.
    return Object.is(value, -0) ? '-0' : String(value)
  })
  return `${spec['spec-id']} ${values}`
}

/** An equality delete of such a spec is for the whole table. */
export const isUnpartitioned = ({ spec }: LiveFile): boolean =>
  spec.fields.every(({ transform }) => transform === 'void')

/** Roughly, in memory, without its metrics. */
const FILE_BYTES = 1000

const cache = new LRUCache<string, readonly LiveFile[]>({ maxSize: 384 << 20 })
let manifestsRead = 0

/** The files that a manifest adds or keeps. */
export async function liveEntries(
  { storage, metadata, locate }: TableFiles,
  manifest: ManifestFile,
  spec: PartitionSpec,
): Promise<readonly LiveFile[]> {
  const location = locate(manifest.manifest_path)
  const { manifest_length, added_snapshot_id, sequence_number, first_row_id } = manifest
  const key = [location, metadata.location, manifest_length, added_snapshot_id, sequence_number, first_row_id].join(
    '\0',
  )
  const cached = cache.get(key)
  if (cached) return cached
  const files: LiveFile[] = []
  const origin = { id: ++manifestsRead, spec, locate, rows: 0 }
  let size = FILE_BYTES
  await readPackedManifest(
    storage,
    location,
    manifest,
    spec,
    ({ status, sequence_number: sequence, data_file: file }) => {
      size += FILE_BYTES + metricBytes(file)
      if (status !== STATUS.deleted) files.push(new LiveFile(file, sequence, origin, origin.rows++))
    },
  )
  cache.set(key, files, { size })
  return files
}

/** The upper bounds are about as long as the lower, and the counts as one another. */
const metricBytes = (file: DataFile<'packed'>): number =>
  2 * (file.lower_bounds?.bytes ?? 0) + 3 * (file.value_counts?.bytes ?? 0)
