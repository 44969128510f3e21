import type { RecordBatch } from 'apache-arrow'
import { identifier, stringLiteral } from '../../common/types/index.js'
import { fieldsOf } from '../../engine/encoding/index.js'
import { type PreparedQuery, type RowSource, rowSourceOf } from '../../executor/query/index.js'
import { loadArrowOutput } from '../../session/copy/index.js'
import { type Access, callerOf } from './access.js'
import { BatchingWriter, type TableWriter, type WriterOptions } from './table-writer.js'

/** A snapshot's id, the name of a branch or a tag, or a time. */
export type Version = bigint | string | Date

export type ReadOptions = Readonly<{
  /** The default is all of them. */
  columns?: readonly string[]
  /** A condition in PostgreSQL's SQL, with `$1`, `$2` and so on for `values`. It is code: put data in `values`. */
  filter?: string
  values?: readonly (string | number | bigint | boolean | Date | null)[]
  version?: Version
}>

export type Partition = Readonly<{
  /** By partition field, as PostgreSQL's text. Empty if the table is not partitioned. */
  values: Readonly<Record<string, string | null>>
  /** Before deletes. */
  rows: number
  files: number
  bytes: number
}>

export interface LakeTable {
  /** The batches are made as they are pulled, all from one version. */
  read(options?: ReadOptions): AsyncGenerator<RecordBatch, void, undefined>
  partitions(options?: Pick<ReadOptions, 'version'>): Promise<Partition[]>
  writer(options?: WriterOptions): TableWriter
}

type ColumnValues = NonNullable<ReadOptions['values']>
type OpenedRead = Readonly<{ columns: PreparedQuery['columns']; rows: RowSource }>

function asOf(version: Version | undefined): string {
  if (version === undefined) return ''
  if (version instanceof Date) return `for timestamp as of '${version.toISOString()}'`
  return `for version as of ${typeof version === 'bigint' ? version : stringLiteral(version)}`
}

async function select(access: Access, sql: string, values: ColumnValues = []): Promise<OpenedRead> {
  const { catalog, executor } = access
  const caller = callerOf(access, catalog)
  const parameters = values.map((value) => ({
    format: 'text' as const,
    bytes:
      value === null ? null : new TextEncoder().encode(value instanceof Date ? value.toISOString() : String(value)),
  }))
  const query = await executor.prepare(sql, [], caller)
  return { rows: rowSourceOf(await executor.open(query, parameters, caller)), columns: query.columns }
}

export async function openTable(access: Access, schema: string, name: string): Promise<LakeTable> {
  const relation = (suffix = ''): string => `${identifier(schema)}.${identifier(name + suffix)}`
  await select(access, `select from ${relation()} where false`)
  return {
    async *read({ columns, filter = 'true', values, version } = {}): AsyncGenerator<RecordBatch, void, undefined> {
      const list = columns?.map(identifier).join(', ') ?? '*'
      const opened = await select(
        access,
        `select ${list} from ${relation()} ${asOf(version)} where (${filter}\n)`,
        values,
      )
      const { formats, build } = (await loadArrowOutput()).arrowBatches(opened.columns)
      for await (const batch of opened.rows(formats)) yield build(fieldsOf(batch))
    },

    async partitions({ version } = {}): Promise<Partition[]> {
      const sql = `
        select json_build_object(
          'values', (select coalesce(json_object_agg(key, value), '{}') from json_each_text(to_json(p) -> 'partition')),
          'rows', record_count, 'files', file_count, 'bytes', total_data_file_size_in_bytes)
        from ${relation('$partitions')} ${asOf(version)} p`
      const found: Partition[] = []
      for await (const batch of (await select(access, sql)).rows(['text'])) {
        for (const [json] of fieldsOf(batch)) found.push(JSON.parse(Buffer.from(json ?? []).toString()))
      }
      return found
    },

    writer: (options = {}) => new BatchingWriter(access, { schema, name }, options),
  }
}
