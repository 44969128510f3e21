import { LOCATORS } from '../../lake/table/index.js'
import { groupFiles, type ReadableFile, type ScanGroup } from './groups.js'
import { literalSql } from './literals.js'
import { FileProjection } from './projection.js'
import type { Wanted } from './remote/row-groups.js'
import type { Staging } from './staging.js'

/** What to select from some files. The columns are the fields, then the tags, then the position. */
type Selection<File> = Wanted &
  Readonly<{
    /** Whole numbers that are the same for all rows of a file. */
    tags?: readonly ((file: File) => number)[]
    /** Whether to give each row's position in its file. */
    position?: boolean
  }>

/** A query for the rows of at least one file, with one branch for each layout that the files have. */
export async function selectFrom<File extends ReadableFile>(
  files: readonly File[],
  selection: Selection<File>,
  staging: Staging,
): Promise<string> {
  const groups = await groupFiles(files, selection, staging)
  return unionAll(groups.map((group) => branchSql(group, selection)))
}

export const unionAll = (queries: readonly string[]): string => queries.join(' UNION ALL ')

function branchSql<File extends ReadableFile>(
  { files, fields, from, prefix }: ScanGroup<File>,
  selection: Selection<File>,
): string {
  const projection = new FileProjection({
    matchBy: selection.matchBy,
    location: files[0]?.source.location ?? '',
    constant: ({ id, type }) =>
      id !== undefined && files[0]?.constants?.has(id)
        ? byFile(files.map(({ constants }) => literalSql(constants?.get(id) ?? null, type)))
        : undefined,
  })
  const columns = [
    ...selection.fields.map((field) =>
      field.id === LOCATORS.position.id
        ? 'file_row_number'
        : projection.column(field, fields, (position) => `${prefix}${position}`),
    ),
    ...(selection.tags ?? []).map((tag) => `CAST(${byFile(files.map((file) => String(tag(file))))} AS BIGINT)`),
    ...(selection.position ? ['file_row_number'] : []),
  ]
  return `SELECT ${columns.join(', ') || 'true'} FROM ${from}`
}

function byFile(values: readonly string[]): string {
  const [first = 'NULL'] = values
  return values.every((value) => value === first) ? first : `[${values.join(', ')}][CAST(file_index AS BIGINT) + 1]`
}
