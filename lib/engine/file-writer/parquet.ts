import fs from 'node:fs/promises'
import path from 'node:path'
import type { DuckDBConnection, DuckDBValue } from '@duckdb/node-api'
import type { DataFile } from '../../lake/iceberg/index.js'
import { textSql } from '../scan/index.js'
import type { FileWriterPlan } from './file-writer-plan.js'

/** What DuckDB says of a column that it has written. It leaves out bounds that it could not keep. */
export type ColumnReport = Readonly<{ min?: string; max?: string; null_count?: string }>

/** `columns` is keyed by quoted names. */
export type ParquetFile = Readonly<{
  scratchPath: string
  rows: number
  bytes: number
  columns: ReadonlyMap<string, ColumnReport>
}>

type Pairs<Value> = readonly Readonly<{ key: string; value: Value }>[]

type WrittenFileStatistics = Readonly<{
  filename: string
  count: string
  file_size_bytes: string
  column_statistics: Pairs<Pairs<string>>
}>

const CODECS = ['zstd', 'snappy', 'gzip', 'brotli', 'uncompressed']

/** Has DuckDB write the Parquet files of one file writer. */
export class ParquetWriter {
  #started = 0

  constructor(
    readonly connection: DuckDBConnection,
    readonly plan: FileWriterPlan,
    readonly signal: AbortSignal,
    /** Is told of each statement, before the next one starts. */
    private readonly onRan?: (sql: string) => void,
  ) {}

  async query(sql: string): Promise<DuckDBValue[][]> {
    this.signal.throwIfAborted()
    const result = await this.connection.runAndReadAll(sql)
    this.onRan?.(sql)
    return result.getRows()
  }

  newPath(suffix: string): string {
    return path.join(this.plan.scratch, `${this.plan.prefix}-${this.#started++}${suffix}`)
  }

  /** One file, with the rows in their order. None if there are no rows. */
  writeOne(select: string, fieldIds: readonly string[], suffix = ''): Promise<ParquetFile[]> {
    return this.#copy(select, this.newPath(`${suffix}.parquet`), fieldIds, [])
  }

  /** As many files as the target size asks for. Threads take turns by row group, so the order is only roughly kept. */
  writeMany(select: string, fieldIds: readonly string[]): Promise<ParquetFile[]> {
    const { scratch, targetBytes } = this.plan
    const pattern = textSql(path.basename(this.newPath('-{i}')))
    const options = [`FILE_SIZE_BYTES ${targetBytes}`, `FILENAME_PATTERN ${pattern}`, 'OVERWRITE_OR_IGNORE']
    return this.#copy(select, scratch, fieldIds, options)
  }

  /** What every manifest entry says of a file. */
  entryOf(scratchPath: string, bytes: number): Pick<DataFile, 'file_path' | 'file_format' | 'file_size_in_bytes'> {
    return {
      file_path: `${this.plan.destination}/${path.basename(scratchPath)}`,
      file_format: path.extname(scratchPath).slice(1).toUpperCase(),
      file_size_in_bytes: bytes,
    }
  }

  async #copy(
    select: string,
    to: string,
    fieldIds: readonly string[],
    more: readonly string[],
  ): Promise<ParquetFile[]> {
    this.signal.throwIfAborted()
    const wanted = this.plan.properties['write.parquet.compression-codec']?.toLowerCase()
    const codec = CODECS.find((name) => name === wanted) ?? 'zstd'
    const options = ['FORMAT parquet', 'RETURN_STATS', `COMPRESSION ${codec}`, `FIELD_IDS {${fieldIds}}`, ...more]
    const result = await this.connection.runAndReadAll(`COPY (${select}) TO ${textSql(to)} (${options.join(', ')})`)
    this.onRan?.(select)
    const files = (result.getRowObjectsJson() as readonly unknown[] as readonly WrittenFileStatistics[]).map(fileOf)
    for (const { rows, scratchPath } of files) if (rows === 0) await fs.rm(scratchPath)
    return files.filter(({ rows }) => rows > 0)
  }
}

function fileOf(report: WrittenFileStatistics): ParquetFile {
  const columnOf = (pairs: Pairs<string>): ColumnReport =>
    Object.fromEntries(pairs.map(({ key, value }) => [key, value]))
  return {
    scratchPath: report.filename,
    rows: Number(report.count),
    bytes: Number(report.file_size_bytes),
    columns: new Map(report.column_statistics.map(({ key, value }) => [key, columnOf(value)])),
  }
}
