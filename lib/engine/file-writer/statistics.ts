import { identifier } from '../../common/types/index.js'
import { leavesOf, metricsOf } from '../../lake/iceberg/index.js'
import { type Field, isFloat, isNested, type PrimitiveType } from '../../lake/table/index.js'
import { textSql } from '../scan/index.js'
import type { FileWriterPlan } from './file-writer-plan.js'
import type { ColumnReport, ParquetFile, ParquetWriter } from './parquet.js'
import { physicalType } from './stored-values.js'
import { fieldSql, storedValue } from './transforms.js'

const METRICS = 'write.metadata.metrics.'
const TRUNCATE = /^truncate\((\d+)\)$/

/** The metrics of a data file that has these columns. They come from DuckDB's report, or else from the file itself. */
export async function measure(
  file: ParquetFile,
  columns: readonly Field[],
  writer: ParquetWriter,
): Promise<ReturnType<typeof metricsOf>> {
  const leaves = leavesOf(columns).filter(({ type }) => !isNested(type))
  // A column whose name differs from another's only in case has a third in the file.
  const namesKept = new Set(columns.map(({ name }) => name.toLowerCase())).size === columns.length
  const selects = leaves.map((leaf) => {
    const report = namesKept && columns.includes(leaf) ? file.columns.get(identifier(leaf.name)) : undefined
    const sql = fieldSql(columns, leaf.id as number, (i) => `c${i}`) as string
    return reported(report, leaf.type as PrimitiveType, file.rows) ?? computed(sql, leaf)
  })
  const source = `read_parquet(${textSql(file.scratchPath)}, can_have_nan = true) AS f(${columns.map((_, i) => `c${i}`)})`
  const [row = []] = await writer.query(`SELECT ${[...selects.flat(), 'count(*)'].join(', ')} FROM ${source}`)
  if (Number(row.at(-1)) !== file.rows) throw new Error('a file does not hold the rows that were written to it')
  const modes = new Map(modesOf(columns, writer.plan.properties))
  const statistics = leaves.flatMap((field, i) => {
    const mode = modes.get(field.id)
    if (mode === 'none') return []
    const [nulls, nans, lower, upper] = row.slice(4 * i, 4 * i + (mode === 'counts' ? 2 : 4))
    return {
      field,
      boundLength: mode === 'full' ? Number.POSITIVE_INFINITY : Number(TRUNCATE.exec(mode ?? '')?.[1]) || undefined,
      count: file.rows,
      nulls: Number(nulls),
      nans: Number(nans),
      lower: storedValue(lower, field.type) ?? undefined,
      upper: storedValue(upper, field.type) ?? undefined,
    }
  })
  return metricsOf(statistics)
}

/** The metrics mode that the table's properties give to each field's id, at any depth of structs. */
function modesOf(
  fields: readonly Field[],
  properties: FileWriterPlan['properties'],
  path = '',
): [Field['id'], string][] {
  return fields.flatMap(({ id, name, type }) => {
    if (type.kind === 'struct') return modesOf(type.fields, properties, `${path}${name}.`)
    const mode = properties[`${METRICS}column.${path}${name}`] ?? properties[`${METRICS}default`] ?? ''
    return [[id, mode.trim().toLowerCase()]]
  })
}

/** SQL for the numbers of nulls and of NaNs, and for the two bounds. */
type Selects = readonly [nulls: string, nans: string, lower: string, upper: string]

function reported(report: ColumnReport | undefined, type: PrimitiveType, rows: number): Selects | undefined {
  const { min, max, null_count: nulls } = report ?? {}
  if (nulls === undefined || isFloat(type)) return undefined
  if (Number(nulls) === rows) return [nulls, '0', 'NULL', 'NULL']
  if (min === undefined || max === undefined) return undefined
  const bound = (text: string): string =>
    type.kind === 'bytea' ? `unhex(${textSql(text)})` : `CAST(${textSql(text)} AS ${physicalType(type)})`
  return [nulls, '0', bound(min), bound(max)]
}

function computed(sql: string, { type }: Field): Selects {
  const numbers = isFloat(type) ? ` FILTER (NOT isnan(${sql}))` : ''
  const nans = isFloat(type) ? `count(*) FILTER (isnan(${sql}))` : '0'
  return [`count(*) - count(${sql})`, nans, `min(${sql})${numbers}`, `max(${sql})${numbers}`]
}
