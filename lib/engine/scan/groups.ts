import { createHash, randomUUID } from 'node:crypto'
import { type DecodedFile, decodeFile, type Footer, readFooter, readParquetRows } from '../../lake/formats/index.js'
import { changedFile, mapConcurrently, type Storage } from '../../lake/storage/index.js'
import type { Field, FileSource, ScanFile, StoredType, StoredValue } from '../../lake/table/index.js'
import { hiddenColumns, isMisjudged, readParquetSql, sumOf, withBoundsHidden } from './read-parquet.js'
import { isCopied, type RemoteFiles } from './remote/remote-files.js'
import { chooseRowGroups, neededColumns, type RowRange, type Wanted } from './remote/row-groups.js'
import type { Staging } from './staging.js'

export type ReadableFile = Pick<ScanFile, 'source' | 'slice' | 'constants'>

/**
 * Files that one FROM item reads. It has the column `<prefix><n>` for each field that is needed, `file_index` for the place
 * of a row's file in `files`, and `file_row_number`.
 */
export type ScanGroup<File> = Readonly<{
  files: readonly File[]
  fields: readonly Field[]
  from: string
  prefix: string
}>

/**
 * `table` is where the data cache has the file. `footer` is that of a file that DuckDB reads itself, from `copy` if it
 * is remote. `rows` are whole row groups. `hidden` are the columns whose statistics DuckDB must not use.
 */
type OpenedFile<File> = Readonly<{
  file: File
  key: string
  footer?: Footer
  copy?: string
  table?: string
  rows?: RowRange
  hidden?: readonly number[]
}>

const NO_ROWS: RowRange = { from: 0, to: 0 }

/** Sorts files by how they are read, so that a table whose files are alike is one plain `read_parquet`. */
export async function groupFiles<File extends ReadableFile>(
  files: readonly File[],
  wanted: Wanted,
  staging: Staging,
): Promise<ScanGroup<File>[]> {
  const all = (await mapConcurrently(files, (file) => open(file, wanted, staging), staging.signal)).flat()
  // One is kept in any case, to give the query its columns.
  const opened = all.filter(({ rows }, i) => rows !== NO_ROWS || i === 0)
  const groups: ScanGroup<File>[] = []
  for (const alike of groupBy(opened, ({ key }) => key)) {
    const [{ table, footer }] = alike
    if (table) groups.push(await cachedGroup(alike[0], table, staging))
    else groups.push(footer ? parquetGroup(alike, footer) : await stagedGroup(alike, wanted, staging))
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

/** A remote file is opened once for each run of the row groups that are fetched, so that no hole between them is read. */
async function open<File extends ReadableFile>(
  file: File,
  wanted: Wanted,
  staging: Staging,
): Promise<OpenedFile<File>[]> {
  const remote = staging.files
  const { source, slice, constants } = file
  const storage = remote.storageOf(source)
  const copy = isCopied(source) ? await remote.copyOf(source) : undefined
  if (!copy) await checkUnchanged(storage, source)
  const constantIds = [...(constants?.keys() ?? [])]
  const table = staging.copies?.get(source.location)
  if (source.kind !== 'parquet' && table) return [{ file, key: randomUUID(), table }]
  if (source.kind !== 'parquet')
    return [{ file, key: `${source.kind} ${constantIds} ${JSON.stringify((await decode({ file }, remote)).fields)}` }]
  const footer = copy?.footer ?? (await readFooter(storage, source))
  const rows = slice && wholeRowGroups(footer, slice)
  if (table) return [{ file, key: randomUUID(), footer, table, rows }]
  const key = `${constantIds} ${footer.layout.key}`
  if (isBeyondEngine(footer, wanted)) return [{ file, key: `decoded ${key}`, rows }]
  const forEngine = (range?: RowRange): OpenedFile<File> => {
    const hidden = hiddenColumns(copy?.path ?? source.location, footer, wanted, range)
    return { file, key: `${range?.from} ${range?.to} ${hidden} ${key}`, footer, copy: copy?.path, rows: range, hidden }
  }
  if (!copy) return [forEngine(rows)]
  const { runs, parts } = chooseRowGroups(copy, file, wanted)
  await remote.fetch(source, copy, parts)
  const total = sumOf(footer.rowGroups)
  return runs.length > 0
    ? runs.map((run) => forEngine(run.to - run.from < total ? run : undefined))
    : [forEngine(NO_ROWS)]
}

function isBeyondEngine({ beyondEngine, layout }: Footer, wanted: Wanted): boolean {
  const isNeeded = (position: number): boolean => neededColumns(layout.fields, wanted).includes(position)
  return beyondEngine.length === layout.fields.length || beyondEngine.some(isNeeded)
}

export async function checkUnchanged(storage: Storage, { location, version }: FileSource): Promise<void> {
  if (version !== undefined && (await storage.stat(location))?.version !== version) throw changedFile(location)
}

function wholeRowGroups({ rowGroups }: Footer, slice: RowRange): RowRange {
  const nextStart = (row: number): number => rowGroups.reduce((start, rows) => (start < row ? start + rows : start), 0)
  return { from: nextStart(slice.from), to: nextStart(slice.to) }
}

function parquetGroup<File extends ReadableFile>(alike: readonly OpenedFile<File>[], footer: Footer): ScanGroup<File> {
  const { layout } = footer
  const files = alike.map(({ file }) => file)
  const paths = alike.map(({ file, copy }) => copy ?? file.source.location)
  const counts = alike.map(({ footer }) => sumOf(footer?.rowGroups ?? []))
  const prefix = prefixFor(paths)
  const scan = readParquetSql(paths, layout, isMisjudged(counts), prefix) + whereSql(alike[0]?.rows)
  return { files, fields: layout.fields, from: withBoundsHidden(scan, alike[0]?.hidden ?? [], prefix), prefix }
}

const whereSql = (rows: RowRange | undefined): string =>
  rows ? ` WHERE file_row_number >= ${rows.from} AND file_row_number < ${rows.to}` : ''

async function cachedGroup<File extends ReadableFile>(
  opened: OpenedFile<File>,
  table: string,
  staging: Staging,
): Promise<ScanGroup<File>> {
  const { fields } = opened.footer?.layout ?? (await decode(opened, staging.files))
  const from = `(SELECT *, 0 AS file_index, rowid AS file_row_number FROM ${table}) AS f${whereSql(opened.rows)}`
  return { files: [opened.file], fields, from, prefix: 'c' }
}

/** The engine's plans name no files, so EXPLAIN knows a scan by the names of its columns. */
const prefixFor = ([first = '']: readonly string[]): string =>
  `f${createHash('sha1').update(first).digest('hex').slice(0, 8)}_`

function decode(
  { file: { source }, rows }: Pick<OpenedFile<ReadableFile>, 'file' | 'rows'>,
  remote: RemoteFiles,
): Promise<DecodedFile> {
  const storage = remote.storageOf(source)
  return source.kind === 'parquet' ? readParquetRows(storage, source, rows) : decodeFile(storage, source)
}

async function stagedGroup<File extends ReadableFile>(
  alike: readonly [OpenedFile<File>, ...OpenedFile<File>[]],
  wanted: Wanted,
  staging: Staging,
): Promise<ScanGroup<File>> {
  const { fields } = await decode(alike[0], staging.files)
  const positions = neededColumns(fields, wanted)
  async function* numberedRows(): AsyncGenerator<StoredValue[][]> {
    let lacking = wanted.enoughRows ?? Number.POSITIVE_INFINITY
    for (const [index, opened] of alike.entries()) {
      let position = BigInt(opened.rows?.from ?? 0)
      for await (const rows of (await decode(opened, staging.files)).read(positions)) {
        yield rows.map((row) => [index, position++, ...row])
        lacking -= rows.length
        if (lacking <= 0) return
      }
    }
  }
  const types: StoredType[] = [{ kind: 'int4' }, { kind: 'int8' }, ...positions.map((i) => (fields[i] as Field).type)]
  const names = ['file_index', 'file_row_number', ...positions.map((i) => `c${i}`)]
  const table = await staging.load(types, numberedRows())
  return { files: alike.map(({ file }) => file), fields, from: `${table} AS f(${names.join(', ')})`, prefix: 'c' }
}
