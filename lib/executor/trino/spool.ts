import fs from 'node:fs/promises'
import path from 'node:path'
import { serialize } from 'node:v8'
import { SqlError } from '../../common/errors/index.js'
import { formatSize } from '../../common/limits/index.js'
import { makeScratchFolder } from '../../engine/workers/index.js'
import type { Field, ScanPlan, StoredRows } from '../../lake/table/index.js'
import type { TrinoPart } from './division.js'

/** More than this many values of one part wait on disk. */
const VALUES_IN_MEMORY = 100_000

/** What the local engine scans in the place of a part: `count` rows, the first of them in memory. */
export function scanOfRows(
  { scan, outputs }: TrinoPart,
  rows: StoredRows,
  count = rows.length,
  files?: string[],
): ScanPlan {
  const { columns } = scan.table
  const hasColumns = columns.length > 0
  return {
    columns,
    fields: columns.map(({ name, type }) => ({ name, type }) as Field),
    matchBy: 'name',
    magnitudes: outputs.map(({ magnitude }) => magnitude),
    bytes: 0,
    rows: count,
    files: [],
    deletes: [],
    countedRows: hasColumns ? 0 : count,
    suppliedRows: hasColumns ? rows : [],
    suppliedFiles: files,
  }
}

/** Holds the rows of one query's parts until the local engine has them all. */
export class TrinoSpool {
  #folder: Promise<string> | undefined
  #bytes = 0
  #files = 0

  constructor(
    private readonly directory: string,
    private readonly limit = Infinity,
  ) {}

  async collect(part: TrinoPart, pages: AsyncIterable<StoredRows>): Promise<ScanPlan> {
    const kept: StoredRows[] = []
    const files: string[] = []
    let count = 0
    for await (const rows of pages) {
      if (count * part.outputs.length < VALUES_IN_MEMORY) kept.push(rows)
      else files.push(await this.#write(rows))
      count += rows.length
    }
    return scanOfRows(part, kept.flat(), count, files)
  }

  async close(): Promise<void> {
    await this.#folder?.then((folder) => fs.rm(folder, { recursive: true, force: true })).catch(() => {})
  }

  async #write(rows: StoredRows): Promise<string> {
    const bytes = serialize(rows)
    this.#bytes += bytes.length
    if (this.#bytes > this.limit) {
      throw new SqlError('disk_full', `rows from Trino would take more than scratch_limit (${formatSize(this.limit)})`)
    }
    this.#folder ??= makeScratchFolder(this.directory)
    const file = path.join(await this.#folder, String(++this.#files))
    await fs.writeFile(file, bytes).catch((cause: NodeJS.ErrnoException) => {
      const condition = cause.code === 'ENOSPC' ? 'disk_full' : 'io_error'
      throw new SqlError(condition, `could not write rows from Trino to scratch: ${cause.code}`, { cause })
    })
    return file
  }
}
