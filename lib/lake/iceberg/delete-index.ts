import { SqlError } from '../../common/errors/index.js'
import {
  type Deletes,
  type Field,
  type FileIdentity,
  hasNanos,
  ORIGIN,
  POSITION_DELETE,
  reachOf,
} from '../table/index.js'
import { isUnpartitioned, type LiveFile, partitionKey, type TableFiles } from './live-entries.js'
import { CONTENT } from './manifest.js'
import { fieldsOf, leavesOf, pathTo } from './schema.js'

/** Bounds on the paths that a delete file names, a character for each byte, so that they compare as UTF-8 does. */
type IndexedDelete = Readonly<{ reach: number; lower?: string; upper?: string }>

/** A snapshot's delete files, arranged to tell quickly whether any is for a given data file. */
export class DeleteIndex {
  readonly deletes: Deletes[] = []
  /** Under a path, the number of a partition, or undefined for the whole table. Latest first. */
  private readonly scopes = new Map<string | number | undefined, IndexedDelete[]>()
  private readonly partitions = new Map<string, number>()
  private readonly keys = new Map<number, Field>()

  constructor(
    private readonly table: TableFiles,
    private readonly columns: readonly Field[],
    files: readonly LiveFile[],
  ) {
    const described = files.map((live) => ({ deletes: this.describe(live), live }))
    for (const { deletes, live } of described.sort((a, b) => reachOf(b.deletes) - reachOf(a.deletes))) {
      const scope = deletes.path ?? deletes.partition
      const [lower, upper] = pathBounds(live)
      if (!this.scopes.has(scope)) this.scopes.set(scope, [])
      this.scopes.get(scope)?.push({ reach: reachOf(deletes), lower, upper })
      this.deletes.push(deletes)
    }
  }

  /** The columns that equality deletes compare. */
  get keyFields(): Field[] {
    return [...this.keys.values()]
  }

  /** Undefined if no delete can apply to the file. */
  identityOf(live: LiveFile): FileIdentity | undefined {
    if (this.deletes.length === 0) return undefined
    const identity = {
      path: live.file.file_path.replace(ORIGIN, ''),
      partition: this.partitionOf(live),
      sequence: live.sequence,
    }
    const path = Buffer.from(identity.path).toString('latin1')
    for (const scope of [identity.path, identity.partition, undefined]) {
      for (const { reach, lower = path, upper = path } of this.scopes.get(scope) ?? []) {
        if (reach < live.sequence) break
        if (lower <= path && path <= upper) return identity
      }
    }
    return undefined
  }

  private partitionOf(live: LiveFile): number {
    const key = partitionKey(live)
    if (!this.partitions.has(key)) this.partitions.set(key, this.partitions.size)
    return this.partitions.get(key) as number
  }

  private describe(live: LiveFile): Deletes {
    const { file, sequence } = live
    if (file.content === CONTENT.equalityDeletes) {
      const ids = file.equality_ids?.length ? file.equality_ids : this.fail(file, 'has no equality fields')
      const keys = ids.map((id) => this.keyField(Number(id), file))
      const partition = isUnpartitioned(live) ? undefined : this.partitionOf(live)
      return { kind: 'equality', source: live.source, keys, sequence, partition }
    }
    if (file.content !== CONTENT.positionDeletes) this.fail(file, `has unknown content type ${file.content}`)
    if (file.file_format.toLowerCase() === 'puffin') return this.describeVector(live)
    const [lower, upper] = pathBounds(live)
    const path =
      file.referenced_data_file?.replace(ORIGIN, '') ??
      (lower && lower === upper ? Buffer.from(lower, 'latin1').toString() : undefined)
    return { kind: 'positions', source: live.source, sequence, path, partition: this.partitionOf(live) }
  }

  private describeVector({ file, sequence }: LiveFile): Deletes {
    const path = file.referenced_data_file?.replace(ORIGIN, '')
    const { content_offset: offset, content_size_in_bytes: length } = file
    if (!path || typeof offset !== 'number' || !length) return this.fail(file, 'is an incomplete deletion vector')
    return { kind: 'vector', location: this.table.locate(file.file_path), offset, length, sequence, path }
  }

  /** A key's column may have been dropped since, and still deletes. */
  private keyField(id: number, file: LiveFile['file']): Field {
    const { metadata } = this.table
    let key = this.keys.get(id) ?? pathTo(this.columns, id)
    for (const schema of metadata.schemas.toReversed()) key ??= pathTo(fieldsOf(metadata, schema), id)
    if (!key) return this.fail(file, `deletes by field ${id}, which the table never had`)
    if (leavesOf([key]).some(({ type }) => hasNanos(type))) {
      throw new SqlError('feature_not_supported', 'equality deletes by a nanosecond timestamp are not supported')
    }
    this.keys.set(id, key)
    return key
  }

  private fail(file: LiveFile['file'], fault: string): never {
    throw new SqlError('data_corrupted', `delete file "${this.table.locate(file.file_path)}" ${fault}`)
  }
}

/** Bounds with different origins, such as ones cut short within the host's name, say nothing of the paths. */
function pathBounds(live: LiveFile): string[] {
  const bounds = live.metricsOf(POSITION_DELETE.path.id)
  const [lower, upper] = [bounds.lower?.toString('latin1'), bounds.upper?.toString('latin1')]
  if (!lower || !upper || ORIGIN.exec(lower)?.[0] !== ORIGIN.exec(upper)?.[0]) return []
  return [lower.replace(ORIGIN, ''), upper.replace(ORIGIN, '')]
}
