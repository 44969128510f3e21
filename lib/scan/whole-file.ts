import { readFooter } from '../formats/index.js'
import type { FileSource, StorageSettings, StoredType } from '../table/index.js'
import { readParquetSql } from './groups.js'
import { isCopied, RemoteFiles } from './remote/remote-files.js'

/** Lends a FROM item for all of a Parquet file, with columns `c0`, `c1` and so on. A remote one is fetched first. */
export async function withWholeFile(
  source: FileSource,
  storage: StorageSettings | undefined,
  use: (from: string) => Promise<void>,
): Promise<void> {
  const files = new RemoteFiles(storage, new AbortController().signal)
  try {
    const copy = isCopied(source) ? await files.copyOf(source) : undefined
    const { layout, beyondEngine } = copy?.footer ?? (await readFooter(files.storageOf(source), source))
    if (beyondEngine.length > 0 || !layout.fields.every(({ type }) => isPlain(type))) {
      throw new Error('it has a column that DuckDB cannot keep as it is')
    }
    if (copy) await files.fetch(source, copy, [...copy.chunks.parts.keys()])
    await use(readParquetSql([copy?.path ?? source.location], layout))
  } finally {
    await files.close()
  }
}

function isPlain(type: StoredType): boolean {
  if (type.kind === 'list') return isPlain(type.element)
  if (type.kind === 'map') return isPlain(type.key) && isPlain(type.value)
  if (type.kind === 'struct') return type.fields.every((field) => isPlain(field.type))
  return type.kind !== 'variant' && type.kind !== 'geometry'
}
