import { SqlError } from '../errors/index.js'
import { type DecodedFile, type Footer, readAvroRows, readFooter, readParquetRows } from '../formats/index.js'
import { mapConcurrently, storageFor } from '../storage/index.js'
import type { Field, FileSource, ScanFile, StoredType, StoredValue } from '../table/index.js'
import type { Staging } from './staging.js'
import { textSql } from './syntax.js'

export type Readable = Pick<ScanFile, 'source' | 'slice' | 'constants'>

/**
 * Files that one FROM item reads. It has the column `c<n>` for each field that is needed, `file_index` for the place
 * of a row's file in `files`, and `file_row_number`.
 */
export type Group<File> = Readonly<{ files: readonly File[]; fields: readonly Field[]; from: string }>

/** The positions of those of a file's columns that the scan needs. */
type Needed = (fields: readonly Field[]) => number[]

type RowRange = NonNullable<ScanFile['slice']>

/** `footer` is that of a file that DuckDB reads itself. `rows` is the file's slice, moved to whole row groups. */
type Opened<File> = Readonly<{ file: File; key: string; footer?: Footer; rows?: RowRange }>

/** Sorts files by how they are read, so that a table whose files are alike is one plain `read_parquet`. */
export async function groupFiles<File extends Readable>(
  files: readonly File[],
  needed: Needed,
  staging: Staging,
): Promise<Group<File>[]> {
  const opened = await mapConcurrently(files, (file) => open(file, needed), staging.signal)
  const groups: Group<File>[] = []
  for (const alike of groupBy(opened, ({ key }) => key)) {
    groups.push(alike[0].footer ? parquetGroup(alike, alike[0].footer) : await stagedGroup(alike, needed, staging))
  }
  return groups
}

export function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => string): [Item, ...Item[]][] {
  const groups = new Map<string, [Item, ...Item[]]>()
  for (const item of items) {
    const key = keyOf(item)
    if (!groups.get(key)?.push(item)) groups.set(key, [item])
  }
  return [...groups.values()]
}

async function open<File extends Readable>(file: File, needed: Needed): Promise<Opened<File>> {
  const { source, slice, constants } = file
  await checkUnchanged(source)
  const constantIds = [...(constants?.keys() ?? [])]
  if (source.kind === 'avro')
    return { file, key: `avro ${constantIds} ${JSON.stringify((await decode({ file })).fields)}` }
  const footer = await readFooter(storageFor(source.location), source)
  const rows = slice && wholeRowGroups(footer, slice)
  const key = `${constantIds} ${footer.layout.key}`
  const { beyondEngine, layout } = footer
  const isNeeded = (position: number): boolean => needed(layout.fields).includes(position)
  if (beyondEngine.length === layout.fields.length || beyondEngine.some(isNeeded))
    return { file, key: `decoded ${key}`, rows }
  return { file, key: `${rows?.from} ${rows?.to} ${key}`, footer, rows }
}

async function checkUnchanged({ location, version }: FileSource): Promise<void> {
  if (version === undefined || (await storageFor(location).stat(location))?.version === version) return
  throw new SqlError('serialization_failure', `file "${location}" changed while it was being read`, {
    hint: 'Run the statement again.',
  })
}

function wholeRowGroups({ rowGroups }: Footer, slice: RowRange): RowRange {
  const nextStart = (row: number): number => rowGroups.reduce((start, rows) => (start < row ? start + rows : start), 0)
  return { from: nextStart(slice.from), to: nextStart(slice.to) }
}

function parquetGroup<File extends Readable>(alike: readonly Opened<File>[], { layout }: Footer): Group<File> {
  const files = alike.map(({ file }) => file)
  // DuckDB takes every path for a pattern.
  const paths = files.map(({ source }) => textSql(source.location.replace(/[*?[]/g, '[$&]')))
  // Statistics leave NaN out, so by default DuckDB skips row groups whose NaNs are above the value sought.
  const options = ['hive_partitioning = false', 'can_have_nan = true']
  if (files.length > 1) {
    // Or else DuckDB takes all files to be like the first.
    const rowGroups = alike.flatMap(({ footer }) => footer?.rowGroups ?? [])
    options.push(`explicit_cardinality = ${rowGroups.reduce((sum, rows) => sum + rows, 0)}`)
  }
  // Columns are renamed by position, since DuckDB cannot tell apart names that differ only in case.
  const names = layout.fields.map((_, i) => `c${i}`)
  const scan = `read_parquet([${paths.join(', ')}], ${options.join(', ')}) AS f(${names.join(', ')})`
  const rows = alike[0]?.rows
  const where = rows ? ` WHERE file_row_number >= ${rows.from} AND file_row_number < ${rows.to}` : ''
  return { files, fields: layout.fields, from: scan + where }
}

function decode({ file: { source }, rows }: Pick<Opened<Readable>, 'file' | 'rows'>): Promise<DecodedFile> {
  const storage = storageFor(source.location)
  return source.kind === 'avro' ? readAvroRows(storage, source) : readParquetRows(storage, source, rows)
}

async function stagedGroup<File extends Readable>(
  alike: readonly [Opened<File>, ...Opened<File>[]],
  needed: Needed,
  staging: Staging,
): Promise<Group<File>> {
  const { fields } = await decode(alike[0])
  const positions = needed(fields)
  async function* numberedRows(): AsyncGenerator<StoredValue[][]> {
    for (const [index, opened] of alike.entries()) {
      let position = BigInt(opened.rows?.from ?? 0)
      for await (const rows of (await decode(opened)).read(positions))
        yield rows.map((row) => [index, position++, ...row])
    }
  }
  const types: StoredType[] = [{ kind: 'int4' }, { kind: 'int8' }, ...positions.map((i) => (fields[i] as Field).type)]
  const names = ['file_index', 'file_row_number', ...positions.map((i) => `c${i}`)]
  const table = await staging.load(types, numberedRows())
  return { files: alike.map(({ file }) => file), fields, from: `${table} AS f(${names.join(', ')})` }
}
