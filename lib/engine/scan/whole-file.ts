import type { DuckDBConnection } from '@duckdb/node-api'
import { decodeFile, readFooter } from '../../lake/formats/index.js'
import type { FileSource, StorageSettings, StoredType } from '../../lake/table/index.js'
import { checkUnchanged } from './groups.js'
import { readParquetSql } from './read-parquet.js'
import { isCopied, RemoteFiles } from './remote/remote-files.js'
import { Staging } from './staging.js'

/** Gives `use` a FROM item for all of a file, with `file_row_number` and columns `c0`, `c1` and so on. */
export async function withWholeFile(
  source: FileSource,
  storage: StorageSettings | undefined,
  connection: DuckDBConnection,
  use: (from: string) => Promise<void>,
): Promise<void> {
  const { signal } = new AbortController()
  const staging = new Staging(connection, signal, new RemoteFiles(storage, signal))
  try {
    // It may have grown since it was planned, and would be read only as far as it then went.
    await checkUnchanged(staging.files.storageOf(source), source)
    await use(await (source.kind === 'parquet' ? fetched(source, staging.files) : staged(source, staging)))
  } finally {
    await staging.drop()
  }
}

async function fetched(source: FileSource, files: RemoteFiles): Promise<string> {
  const copy = isCopied(source) ? await files.copyOf(source) : undefined
  const { layout, beyondEngine } = copy?.footer ?? (await readFooter(files.storageOf(source), source))
  if (beyondEngine.length > 0 || !layout.fields.every(({ type }) => isPlain(type))) {
    throw new Error('it has a column that DuckDB cannot keep as it is')
  }
  if (copy) await files.fetch(source, copy, [...copy.chunks.parts.keys()])
  return readParquetSql([copy?.path ?? source.location], layout)
}

async function staged(source: FileSource, staging: Staging): Promise<string> {
  const { fields, read } = await decodeFile(staging.files.storageOf(source), source)
  const table = await staging.load(
    fields.map(({ type }) => type),
    read([...fields.keys()]),
  )
  return `(SELECT *, rowid AS file_row_number FROM ${table})`
}

function isPlain(type: StoredType): boolean {
  if (type.kind === 'list') return isPlain(type.element)
  if (type.kind === 'map') return isPlain(type.key) && isPlain(type.value)
  if (type.kind === 'struct') return type.fields.every((field) => isPlain(field.type))
  return type.kind !== 'variant' && type.kind !== 'geometry'
}
