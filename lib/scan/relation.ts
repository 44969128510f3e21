import { SqlError } from '../errors/index.js'
import { type Footer, readFooter } from '../formats/index.js'
import { mapConcurrently, storageFor } from '../storage/index.js'
import type { Field, FileSource, ScanFile, ScanPlan } from '../table/index.js'
import { textSql } from './literals.js'
import { defaultSql, Projection } from './projection.js'
import type { Staging } from './staging.js'

export type Readable = Pick<ScanFile, 'source' | 'slice' | 'constants'>

/** What to select from some files. The columns are the fields, then the tags, then the position. */
export type Selection<File> = Readonly<{
  fields: readonly Field[]
  matchBy: ScanPlan['matchBy']
  /** Whole numbers that are the same for all rows of a file. */
  tags?: readonly ((file: File) => number)[]
  /** Whether to give each row's position in its file. */
  position?: boolean
}>

/** Files that one FROM item reads. Its columns are `c0`, `c1`, …, `file_index` and `file_row_number`. */
type Group<File> = Readonly<{ files: readonly File[]; fields: readonly Field[]; from: string }>

type Opened<File> = Readonly<{ file: File; footer: Footer | undefined }>

/** A query for the rows of at least one file, with one branch for each layout that the files have. */
export async function selectFrom<File extends Readable>(
  files: readonly File[],
  selection: Selection<File>,
  staging: Staging,
): Promise<string> {
  const opened = await mapConcurrently(
    files,
    async (file) => ({ file, footer: await footerOf(file.source) }),
    staging.signal,
  )
  const branches: string[] = []
  for (const alike of groupAlike(opened)) {
    branches.push(branchSql(parquetGroup(alike), selection))
  }
  return branches.join(' UNION ALL ')
}

async function footerOf(source: FileSource): Promise<Footer | undefined> {
  const storage = storageFor(source.location)
  if (source.version !== undefined && (await storage.stat(source.location))?.version !== source.version) {
    throw new SqlError('serialization_failure', `file "${source.location}" changed while it was being read`, {
      hint: 'Run the statement again.',
    })
  }
  return source.kind === 'parquet' ? readFooter(storage, source) : undefined
}

function groupAlike<File extends Readable>(opened: readonly Opened<File>[]): Opened<File>[][] {
  const groups = new Map<unknown, Opened<File>[]>()
  for (const item of opened) {
    const key = item.file.slice ? item : item.footer?.layout.key
    const group = groups.get(key) ?? []
    groups.set(key, group)
    group.push(item)
  }
  return [...groups.values()]
}

function parquetGroup<File extends Readable>(alike: readonly Opened<File>[]): Group<File> {
  const [{ file, footer }] = alike as [{ file: File; footer: Footer }]
  const { fields } = footer.layout
  const paths = alike.map((item) => textSql(item.file.source.location.replace(/[*?[]/g, '[$&]')))
  // Statistics leave NaN out, so by default DuckDB skips row groups whose NaNs are above the value sought.
  const options = ['hive_partitioning = false', 'can_have_nan = true']
  if (alike.length > 1) {
    options.push(`explicit_cardinality = ${sum(alike.flatMap((item) => item.footer?.rowGroups ?? []))}`)
  }
  // Columns are renamed by position, since DuckDB cannot tell apart names that differ only in case.
  const scan = `read_parquet([${paths.join(', ')}], ${options.join(', ')}) AS f(${fields.map((_, i) => `c${i}`).join(', ')})`
  const rows = file.slice && rowsOfSlice(footer, file.slice)
  const where = rows ? ` WHERE file_row_number >= ${rows.from} AND file_row_number < ${rows.to}` : ''
  return { files: alike.map((item) => item.file), fields, from: scan + where }
}

const sum = (numbers: readonly number[]): number => numbers.reduce((total, number) => total + number, 0)

/** Moves both ends forward to the start of a row group. */
function rowsOfSlice({ rowGroups }: Footer, slice: NonNullable<ScanFile['slice']>): { from: number; to: number } {
  const nextStart = (row: number): number => rowGroups.reduce((start, rows) => (start < row ? start + rows : start), 0)
  return { from: nextStart(slice.from), to: nextStart(slice.to) }
}

function branchSql<File extends Readable>({ files, fields, from }: Group<File>, selection: Selection<File>): string {
  const projection = new Projection({
    matchBy: selection.matchBy,
    location: files[0]?.source.location ?? '',
    constant: (field) => constantSql(files, field),
  })
  const columns = [
    ...selection.fields.map((field) => projection.column(field, fields, (position) => `c${position}`)),
    ...(selection.tags ?? []).map((tag) => `CAST(${byFile(files.map((file) => String(tag(file))))} AS BIGINT)`),
    ...(selection.position ? ['file_row_number'] : []),
  ]
  return `SELECT ${columns.join(', ') || 'true'} FROM ${from}`
}

function constantSql(files: readonly Readable[], { id, type, initialDefault }: Field): string | undefined {
  const values = files.map(({ constants }) => (id === undefined ? undefined : constants?.get(id)))
  if (values.every((value) => value === undefined)) return undefined
  return byFile(values.map((value) => defaultSql(value === undefined ? (initialDefault ?? null) : value, type)))
}

function byFile(values: readonly string[]): string {
  const [first = 'NULL'] = values
  return values.every((value) => value === first) ? first : `[${values.join(', ')}][CAST(file_index AS BIGINT) + 1]`
}
