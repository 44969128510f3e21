// The call of DuckDB's `read_parquet`, and what keeps it from misreading files.
import { type Footer, mayHaveConstantPage } from '../../lake/formats/index.js'
import { neededColumns, type RowRange, type Wanted } from './remote/row-groups.js'
import { textSql } from './syntax.js'

/** An estimate that is out by no more rows than this misleads no join. */
const HARMLESS_ROWS = 1000

export function readParquetSql(
  paths: readonly string[],
  layout: Footer['layout'],
  countsRows = false,
  prefix = 'c',
): string {
  // DuckDB takes every path for a pattern.
  const patterns = paths.map((path) => textSql(path.replace(/[*?[]/g, '[$&]')))
  // Statistics leave NaN out, so by default DuckDB skips row groups whose NaNs are above the value sought.
  const options = ['hive_partitioning = false', 'can_have_nan = true']
  // This has it read every footer while it plans. It ignores `explicit_cardinality`.
  if (countsRows) options.push('union_by_name = true')
  // Columns are renamed by position, since DuckDB cannot tell apart names that differ only in case.
  const names = layout.fields.map((_, i) => `${prefix}${i}`)
  return `read_parquet([${patterns.join(', ')}], ${options.join(', ')}) AS f(${names.join(', ')})`
}

export const sumOf = (counts: readonly number[]): number => counts.reduce((sum, count) => sum + count, 0)

/** Whether DuckDB, which takes every file to have as many rows as the first, is far enough out to order joins badly. */
export function isMisjudged(counts: readonly number[]): boolean {
  const [guess, total] = [(counts[0] ?? 0) * counts.length, sumOf(counts)]
  return Math.abs(guess - total) > Math.max(guess / 3, total / 3, HARMLESS_ROWS)
}

/**
 * The columns whose statistics DuckDB must not use. Only the needed ones of the row groups in `range` are looked at,
 * since a copy of a remote file has no others.
 */
export function hiddenColumns(
  path: string,
  footer: Footer,
  wanted: Wanted,
  range: RowRange | undefined,
): readonly number[] {
  const { misleading, plainChunks, rowGroups, layout } = footer
  if (plainChunks.length === 0) return misleading
  const needed = neededColumns(layout.fields, wanted)
  let next = 0
  const isRead = rowGroups.map((rows) => {
    const start = next
    next += rows
    return rows > 0 && (!range || (start >= range.from && start < range.to))
  })
  const unsafe = plainChunks.filter(
    (chunk) => needed.includes(chunk.column) && isRead[chunk.rowGroup] && mayHaveConstantPage(path, chunk),
  )
  return [...new Set([...misleading, ...unsafe.map(({ column }) => column)])].sort((a, b) => a - b)
}

/** DuckDB knows no bounds for what a lambda gives, whatever its type, and so skips no row group or page by them. */
export function withBoundsHidden(from: string, hidden: readonly number[], prefix: string): string {
  if (hidden.length === 0) return from
  const computed = hidden.map((i) => `list_transform([${prefix}${i}], lambda v: v)[1] AS ${prefix}${i}`)
  return `(SELECT * REPLACE (${computed.join(', ')}), file_index, file_row_number FROM ${from}) AS f`
}
