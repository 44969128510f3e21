import { type ColumnFigures, type Field, isNested, TableColumns } from '../../table/index.js'
import { CONTENT, type Metric } from '../manifest.js'
import { distinctCounts } from '../statistics.js'
import { type InspectedEntry, liveEntriesIn } from './files.js'
import { type InspectedRows, type InspectedTable, LONG, property, TEXT } from './subject.js'

type ColumnStats = Readonly<{
  column_name: string
  distinct_count?: number
  null_count?: number
  nan_count?: number
  size_in_bytes?: number
}>

/** A figure from the manifests is null unless every data file has it. Deleted rows count until they are compacted away. */
export function columnStats(subject: InspectedTable): InspectedRows<ColumnStats> {
  const counts = ['distinct_count', 'null_count', 'nan_count', 'size_in_bytes']
  return {
    columns: [property('column_name', TEXT), ...counts.map((name) => property<ColumnStats>(name, LONG))],
    async items(signal): Promise<ColumnStats[]> {
      const files = await dataFilesOf(subject, signal)
      const distinct = distinctCounts(subject.metadata, subject.snapshot)
      const table = new TableColumns(subject.fields)
      return table.columns.map(({ name }) => {
        const field = table.field(name)
        return {
          column_name: name,
          distinct_count: distinct.get(field.id as number),
          null_count: total(files, field, (file) => file.null_value_counts),
          nan_count: total(files, field, (file) => file.nan_value_counts),
          size_in_bytes: total(files, field, (file) => file.column_sizes),
        }
      })
    },
  }
}

export async function columnFigures(subject: InspectedTable, signal: AbortSignal): Promise<ColumnFigures[]> {
  const rows = (await dataFilesOf(subject, signal)).reduce((sum, file) => sum + Number(file.record_count), 0)
  const columns = rows > 0 ? await columnStats(subject).items(signal) : []
  return columns.flatMap(({ column_name: name, distinct_count: distinct, null_count: nulls }) =>
    distinct === undefined || nulls === undefined ? [] : { name, rows, nulls, distinct },
  )
}

async function dataFilesOf(subject: InspectedTable, signal: AbortSignal): Promise<InspectedEntry[]> {
  return (await liveEntriesIn(subject, signal)).filter(({ content }) => content === CONTENT.data)
}

function total(
  files: readonly InspectedEntry[],
  { id, type }: Field,
  metricOf: (file: InspectedEntry) => Metric<number> | null | undefined,
): number | undefined {
  const sum = files.reduce((before, file) => before + Number(metricOf(file)?.find(({ key }) => key === id)?.value), 0)
  return isNested(type) || Number.isNaN(sum) ? undefined : sum
}
