import { SQLSTATE, toSqlError } from '../../common/errors/index.js'
import { BYPASS, MEGABYTE } from '../../common/limits/index.js'
import type { Workers } from '../../engine/workers/index.js'
import {
  type Destination,
  filesMatching,
  type RecordColumnType,
  rewriteFiles,
  type WorkerAccess,
  writeTable,
} from '../../executor/modify/index.js'
import type { CatalogTransaction, TargetFile, WritableCatalog } from '../../lake/catalog/index.js'
import type { TableDesign } from '../../lake/iceberg/index.js'
import { EVERY_ROW, isSameTable, MILLIS_PER_DAY, type Table, type TableName } from '../../lake/table/index.js'
import type { LogStore } from './log-store.js'

export type LogColumnType = RecordColumnType

const ICEBERG_TYPES = {
  text: 'string',
  int4: 'int',
  int8: 'long',
  float8: 'double',
  timestamptz: 'timestamptz',
} as const

export const READER = 'reader'

const TARGET_FILE_BYTES = 128 * MEGABYTE
const SMALL_FILE_BYTES = 4 * MEGABYTE
const FILES_WORTH_MERGING = 8
/** How long a query may go on reading files that have been merged. */
const SNAPSHOT_MILLIS = 10 * 60_000

/** The Iceberg table of a log, partitioned by reader and by day. Any number of gateways may write to it. */
export class StoredLog {
  /** Set once a shutdown waits for what is written. */
  isAwaited = false
  readonly #name: TableName
  readonly #columns: readonly (readonly [string, LogColumnType])[]

  constructor(
    name: string,
    columns: Readonly<Record<string, LogColumnType>>,
    private readonly store: LogStore,
    private readonly workers: Workers,
    private readonly signal: AbortSignal,
  ) {
    this.#name = { schema: 'public', name }
    this.#columns = [...Object.entries(columns), [READER, 'int8']]
  }

  /** Its newest version. Undefined if nothing has been written yet. */
  async open(): Promise<Table | undefined> {
    const catalog = await this.store.find()
    return catalog && (await this.#isIn(catalog)) ? catalog.open(this.#name) : undefined
  }

  /** Writes the entries to files, and gives the function that commits them. */
  async stage(entries: readonly object[]): Promise<() => Promise<void>> {
    const transaction = (await this.#withTable()).begin()
    const rows = { kind: 'records', records: entries, required: 'started_at', access: this.#access } as const
    await writeTable(await this.#destinationIn(transaction), { kind: 'append' }, rows)
    return () => transaction.commit()
  }

  /** Drops the days that are past the retention time, merges small files, and removes what no snapshot needs. */
  async keepUp(retentionDays: number): Promise<void> {
    const catalog = await this.store.findOrCreate()
    const today = Math.floor(Date.now() / MILLIS_PER_DAY)
    try {
      const transaction = catalog.begin()
      await this.#tidy(transaction, today, today - retentionDays).catch((error) =>
        transaction.rollback().then(() => Promise.reject(error)),
      )
      await transaction.commit()
      await (await catalog.begin().target(this.#name)).maintain({
        kind: 'expire-snapshots',
        retentionMs: SNAPSHOT_MILLIS,
      })
    } catch (error) {
      // Another gateway is at it.
      if (toSqlError(error).code !== SQLSTATE.serialization_failure) throw error
    }
  }

  async #tidy(transaction: CatalogTransaction, today: number, firstDay: number): Promise<void> {
    const target = await transaction.target(this.#name)
    const files = await target.dataFiles(this.signal)
    const expired = [...files.values()].filter((file) => dayOf(file) < firstDay).map((file) => file.path)
    if (expired.length > 0) {
      const write = { kind: 'delta', added: [], removed: expired, deletedFrom: [] } as const
      await transaction.apply({ kind: 'write', target, write })
    }
    const kept = [...files.values()].filter((file) => dayOf(file) >= firstDay)
    await this.#merge(transaction, worthMerging(kept, today))
  }

  async #merge(transaction: CatalogTransaction, files: readonly TargetFile[]): Promise<void> {
    if (files.length === 0) return
    const paths = new Set(files.map(({ path }) => path))
    const destination = await this.#destinationIn(transaction)
    const origin = await filesMatching(destination.target, EVERY_ROW, this.signal)
    const chosen = origin.files.flatMap(({ path }, number) => (paths.has(path) ? number : []))
    await rewriteFiles(destination, origin, chosen, this.#access)
  }

  async #destinationIn(transaction: CatalogTransaction): Promise<Destination> {
    const target = await transaction.target(this.#name)
    return { transaction, target, targetBytes: TARGET_FILE_BYTES, signal: this.signal }
  }

  get #access(): WorkerAccess {
    return { workers: this.workers, grant: BYPASS, isBackground: !this.isAwaited }
  }

  async #isIn(catalog: WritableCatalog): Promise<boolean> {
    const { tables, unreadable } = await catalog.list()
    return [...tables, ...unreadable].some((table) => isSameTable(table, this.#name))
  }

  async #withTable(): Promise<WritableCatalog> {
    const catalog = await this.store.findOrCreate()
    if (await this.#isIn(catalog)) return catalog
    const transaction = catalog.begin()
    try {
      await transaction.apply({ kind: 'create-table', table: this.#name, design: this.#design })
      await transaction.commit()
    } catch (error) {
      await transaction.rollback()
      catalog.invalidate()
      if (!(await this.#isIn(catalog))) throw error
    }
    return catalog
  }

  get #design(): TableDesign {
    return {
      columns: this.#columns.map(([name, kind]) => ({ name, type: ICEBERG_TYPES[kind], required: false })),
      partitionBy: [
        { column: READER, transform: 'identity' },
        { column: 'started_at', transform: 'day' },
      ],
      properties: {
        'write.metadata.delete-after-commit.enabled': 'true',
        'write.metadata.previous-versions-max': '20',
      },
    }
  }
}

const dayOf = ({ partition }: TargetFile): number => Number(partition[1])

/** A day that is over gets no more files, so two are already too many. */
function worthMerging(files: readonly TargetFile[], today: number): TargetFile[] {
  const partitions = new Map<string, TargetFile[]>()
  for (const file of files.filter(({ bytes }) => bytes < SMALL_FILE_BYTES)) {
    const key = file.partition.join()
    if (!partitions.get(key)?.push(file)) partitions.set(key, [file])
  }
  const isWorth = (small: TargetFile[]): boolean =>
    small.length >= (dayOf(small[0] as TargetFile) < today ? 2 : FILES_WORTH_MERGING)
  return [...partitions.values()].filter(isWorth).flat()
}
