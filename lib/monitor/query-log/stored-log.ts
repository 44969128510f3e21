import fs from 'node:fs/promises'
import os from 'node:os'
import path from 'node:path'
import { SQLSTATE, toSqlError } from '../../common/errors/index.js'
import { BYPASS, MEGABYTE } from '../../common/limits/index.js'
import { identifier } from '../../common/types/index.js'
import { type Fragment, scanMarker } from '../../engine/dialect/index.js'
import { DEFAULT_OUTPUT } from '../../engine/encoding/index.js'
import { textSql } from '../../engine/scan/index.js'
import type { Workers } from '../../engine/workers/index.js'
import { appending, publish, type WriteOfFiles } from '../../executor/modify/index.js'
import type { CatalogTransaction, TargetFile, WritableCatalog, WriteTarget } from '../../lake/catalog/index.js'
import type { TableDesign } from '../../lake/iceberg/index.js'
import {
  EVERY_ROW,
  isSameTable,
  MILLIS_PER_DAY,
  type Table,
  type TableName,
  withFiles,
} from '../../lake/table/index.js'
import { ACTIONS } from '../../planner/plan/index.js'
import type { LogStore } from './log-store.js'

/** Each kind of column, as Iceberg has it and as the engine reads it from JSON. */
const KINDS = {
  text: ['string', 'VARCHAR'],
  int4: ['int', 'INTEGER'],
  int8: ['long', 'BIGINT'],
  float8: ['double', 'DOUBLE'],
  timestamptz: ['timestamptz', 'BIGINT'],
} as const

export type LogColumnType = keyof typeof KINDS

export const READER = 'reader'

const SMALL_FILE_BYTES = 4 * MEGABYTE
const FILES_WORTH_MERGING = 8
/** How long a query may go on reading files that have been merged. */
const SNAPSHOT_MILLIS = 10 * 60_000
const LINES_PER_WRITE = 500

/** The Iceberg table of a journal, partitioned by reader and by day. Any number of gateways may write to it. */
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
    const folder = await fs.mkdtemp(path.join(os.tmpdir(), 'lakewire-journal-'))
    try {
      // The engine reads JSON many times faster than it can be given values.
      const file = path.join(folder, 'entries.json')
      await fs.writeFile(file, linesOf(entries))
      await this.#write(transaction, await transaction.target(this.#name), this.#readingSql(file), [], appending)
      return () => transaction.commit()
    } finally {
      await fs.rm(folder, { recursive: true, force: true })
    }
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
    const merged = worthMerging(
      [...files.values()].filter((file) => dayOf(file) >= firstDay),
      today,
    )
    if (merged.size === 0) return
    const request = { columns: this.#columns.map(([name]) => name), filter: EVERY_ROW }
    const plan = withFiles(await target.table.planScan(request, this.signal), ({ source }) =>
      merged.has(files.get(source.location) as TargetFile),
    )
    const intent: WriteOfFiles = ({ added }) => ({
      kind: 'rewrite',
      added,
      removed: [...merged].map((file) => file.path),
    })
    const scans = [{ plan, names: request.columns.map((_, i) => `c${i}`) }]
    await this.#write(transaction, await transaction.target(this.#name), scanMarker(0), scans, intent)
  }

  async #write(
    transaction: CatalogTransaction,
    target: WriteTarget,
    rows: string,
    scans: Fragment['scans'],
    intent: WriteOfFiles,
  ): Promise<void> {
    const { signal } = this
    const sql = `SELECT ${ACTIONS.INSERT}, NULL::INTEGER, NULL::BIGINT, NULL::BIGINT, NULL::BIGINT, NULL::BIGINT, * FROM (${rows})`
    const run = {
      fragment: { sql, scans, calls: [], columns: [] },
      formats: [],
      output: DEFAULT_OUTPUT,
      signal,
      grant: BYPASS,
      isBackground: !this.isAwaited,
    }
    const shape = { adds: true, deletes: false, returning: 0, faults: [] }
    await publish({ transaction, target, targetBytes: 128 * MEGABYTE, signal }, shape, intent, async (fileWriter) => {
      await this.workers.run({ ...run, fileWriter, callPostgres: async () => [] }).next()
    })
  }

  #readingSql(file: string): string {
    const types = this.#columns.map(([name, kind]) => `${identifier(name)}: '${KINDS[kind][1]}'`)
    const values = this.#columns.map(([name, kind]) =>
      kind === 'timestamptz' ? `make_timestamptz(${identifier(name)} * 1000)` : identifier(name),
    )
    const options = `format = 'newline_delimited', columns = {${types}}, maximum_object_size = ${MEGABYTE}, ignore_errors = true`
    return `SELECT ${values} FROM read_json(${textSql(file)}, ${options}) WHERE started_at IS NOT NULL`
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
      columns: this.#columns.map(([name, kind]) => ({ name, type: KINDS[kind][0], required: false })),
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

/** In pieces, between which sessions are served. */
function* linesOf(entries: readonly object[]): Generator<string> {
  for (let at = 0; at < entries.length; at += LINES_PER_WRITE) {
    yield entries
      .slice(at, at + LINES_PER_WRITE)
      .map((entry) => `${JSON.stringify(entry)}\n`)
      .join('')
  }
}

const dayOf = ({ partition }: TargetFile): number => Number(partition[1])

/** A day that is over gets no more files, so two are already too many. */
function worthMerging(files: readonly TargetFile[], today: number): Set<TargetFile> {
  const partitions = new Map<string, TargetFile[]>()
  for (const file of files.filter(({ bytes }) => bytes < SMALL_FILE_BYTES)) {
    const key = file.partition.join()
    if (!partitions.get(key)?.push(file)) partitions.set(key, [file])
  }
  const isWorth = (small: TargetFile[]): boolean =>
    small.length >= (dayOf(small[0] as TargetFile) < today ? 2 : FILES_WORTH_MERGING)
  return new Set([...partitions.values()].filter(isWorth).flat())
}
