import { gzipSync } from 'node:zlib'
import { SqlError } from '../../../common/errors/index.js'
import { normalizeLocation, publish, type Storage } from '../../storage/index.js'
import { metadataJson, propertiesOf, type TableMetadata } from '../metadata.js'
import { currentMetadataFile, type MetadataFile, readMetadata, rememberMetadata } from '../metadata-file.js'
import { discardFiles, type StoredTable } from './commit.js'
import { versionLocation, withLogEntry, writeVersionHint } from './metadata.js'
import { checkRequirements, conflict, type TableCommit } from './protocol.js'
import { nextTime } from './table-change.js'
import { applyUpdates } from './updates.js'

/** The file that is about to be created on top of `base`, if its name is still free. */
export type PendingCommit = Readonly<{ base: string; location: string; contents: Buffer }>

type BeforeCreate = (file: PendingCommit) => Promise<boolean>

const COUNTERS = ['last-column-id', 'last-partition-id', 'last-sequence-number', 'next-row-id'] as const

/** `onVersion` hears of each newer version that the table commits or comes across. */
type PathTableOptions = Readonly<{ storage: Storage; root: string; onVersion(table: PathTable): void }>

/** The N of `vN.metadata.json`. A catalog names its tables' files otherwise, and only it knows which is current. */
export function pathVersionOf(location: string): number | undefined {
  const digits = /\/v(\d+)(\.gz)?\.metadata\.json(\.gz)?$/.exec(location)?.[1]
  return digits === undefined ? undefined : Number(digits)
}

/** A table whose commits create `metadata/vN.metadata.json` if it is absent. */
export class PathTable implements StoredTable {
  readonly storage: Storage
  readonly root: string
  private readonly number: number
  /** The newest version that any of this one's successors has seen, where the search for a newer one begins. */
  private readonly known: { newest: PathTable }

  constructor(
    private readonly options: PathTableOptions,
    readonly file: MetadataFile,
    readonly metadata: TableMetadata,
    known?: { newest: PathTable },
  ) {
    this.storage = options.storage
    this.root = options.root
    this.number = pathVersionOf(file.location) ?? Number.NaN
    this.known = known ?? { newest: this }
  }

  async newest(): Promise<PathTable> {
    const { storage, root } = this
    const { newest } = this.known
    const successors = [false, true].map((isGzipped) => versionLocation(root, newest.number + 1, isGzipped))
    const [own, ...later] = await Promise.all([newest.file.location, ...successors].map((one) => storage.stat(one)))
    if (own?.version === newest.file.version && !later.some(Boolean)) return newest
    const names = (await storage.list(`${root}/metadata`))?.map(({ name }) => name) ?? []
    if (!names.some((name) => name.includes('.metadata.json'))) throw conflict('The table has been dropped.')
    const file = await currentMetadataFile(storage, root, names)
    const metadata = await readMetadata(storage, file)
    if (!this.isSameTable(metadata) || pathVersionOf(file.location) === undefined)
      throw conflict('The table has been replaced.')
    return this.advance(file, metadata)
  }

  /** `beforeCreate` is called just before the file is created, and gives the attempt up by returning false. */
  async commit({ requirements, updates }: TableCommit, beforeCreate?: BeforeCreate): Promise<boolean> {
    const { metadata } = this
    checkRequirements(metadata, requirements)
    return this.followWith(applyUpdates(metadata, updates, nextTime(metadata)), beforeCreate)
  }

  /** Commits a copy of another version. The ids that have been given out since are not given out again. */
  restore(other: TableMetadata): Promise<boolean> {
    const { metadata } = this
    const next = { ...other, 'metadata-log': metadata['metadata-log'], 'last-updated-ms': nextTime(metadata) }
    for (const key of COUNTERS) {
      const count = other[key]
      if (typeof count === 'number') next[key] = Math.max(count, metadata[key] ?? 0)
    }
    return this.followWith(next)
  }

  private async followWith(next: TableMetadata, beforeCreate?: BeforeCreate): Promise<boolean> {
    const { storage, root, file, metadata: base } = this
    const metadata = withLogEntry(next, file.location, base)
    // Writers exclude each other only if they ask for the same name.
    const isGzipped = String(base.properties?.['write.metadata.compression-codec']).toLowerCase() === 'gzip'
    const location = versionLocation(root, this.number + 1, isGzipped)
    const text = metadataJson(metadata)
    const contents = isGzipped ? gzipSync(text) : Buffer.from(text)
    if (beforeCreate && !(await beforeCreate({ base: file.location, location, contents }))) return false
    if (!(await publish(storage, location, contents))) return false
    await this.checkStillThere(location)
    const [info] = await Promise.all([
      storage.stat(location).catch(() => undefined),
      writeVersionHint(storage, root, this.number + 1),
      this.removeUnlogged(metadata).catch(() => undefined),
    ])
    const committed = { location, version: info?.version ?? '' }
    if (info) rememberMetadata(committed, metadata, text.length)
    this.advance(committed, metadata)
    return true
  }

  /** Oldest first, so that a writer who finds a name free again also finds the version before it gone. */
  private async removeUnlogged(next: TableMetadata): Promise<void> {
    if (propertiesOf(next)['write.metadata.delete-after-commit.enabled'] !== 'true') return
    const logged = (metadata: TableMetadata): string[] =>
      metadata['metadata-log']?.map((entry) => normalizeLocation(entry['metadata-file'])) ?? []
    const kept = new Set(logged(next))
    for (const location of logged(this.metadata)) {
      if (!kept.has(location) && location.startsWith(`${this.root}/metadata/`)) await this.storage.remove(location)
    }
  }

  private isSameTable(other: TableMetadata): boolean {
    return (this.metadata['table-uuid'] ?? other['table-uuid']) === other['table-uuid']
  }

  private advance(file: MetadataFile, metadata: TableMetadata): PathTable {
    const table = new PathTable(this.options, file, metadata, this.known)
    if (table.number >= this.known.newest.number) this.known.newest = table
    this.options.onVersion(table)
    return table
  }

  /** A name is also free once the table has been dropped, or once old versions have been cleared away. */
  private async checkStillThere(created: string): Promise<void> {
    const { storage, root, file } = this
    const info = await storage.stat(file.location).catch(() => file)
    if (info?.version === file.version) return
    const base = info && (await readMetadata(storage, { ...file, ...info }).catch(() => undefined))
    if (base && this.isSameTable(base) && base['last-updated-ms'] === this.metadata['last-updated-ms']) return
    if (await this.isDropped(created).catch(() => false)) {
      await discardFiles(storage, [created])
      throw conflict('The table has been dropped.')
    }
    throw new SqlError('transaction_resolution_unknown', 'could not find out whether the transaction was committed', {
      detail: `The version that it followed was removed from "${root}" meanwhile.`,
    })
  }

  private async isDropped(created: string): Promise<boolean> {
    const { storage, root } = this
    const names = ((await storage.list(`${root}/metadata`)) ?? []).map(({ name }) => name)
    const others = names.filter((name) => name.includes('.metadata.json') && !created.endsWith(`/${name}`))
    return (
      others.length === 0 ||
      !this.isSameTable(await readMetadata(storage, await currentMetadataFile(storage, root, others)))
    )
  }
}
