import fs from 'node:fs/promises'
import { identifier } from '../../common/types/index.js'
import { CONTENT, leavesOf, type NewFile, partitionColumns, transformOf } from '../../lake/iceberg/index.js'
import { type Field, LOCATORS, type Value } from '../../lake/table/index.js'
import { storedPairSql } from '../scan/index.js'
import { type FileWriterPlan, icebergFieldOf, valueName } from './file-writer-plan.js'
import type { ParquetFile, ParquetWriter } from './parquet.js'
import { measure } from './statistics.js'
import { fieldIdsSql, unwritablePart } from './stored-values.js'
import { fieldSql, storedValue, transformSql } from './transforms.js'

export const ARRANGED = 'lakewire_arranged'

const ROW_GROUP_ROWS = 122_880

type FileColumn = Readonly<{ field: Field; name: string; sql: string; fieldIds: string }>

/** Whether the rows can go to their files as they come. */
const needsNoArranging = (plan: FileWriterPlan): boolean => plan.spec.fields.length === 0 && sortKeys(plan).length === 0

const companionName = (index: number): string => `companion${index}`

/** Turns the text of each numeric without a precision into its decimal and its companion. */
function withCompanions(rows: string, { fields }: FileWriterPlan): string {
  const pairs = fields.flatMap((field, i) => (field.companion ? { i, sql: storedPairSql(valueName(i), field) } : []))
  if (pairs.length === 0) return rows
  const decimals = pairs.map(({ i, sql }) => `${sql[0]} AS ${valueName(i)}`)
  return `SELECT * REPLACE (${decimals}), ${pairs.map(({ i, sql }) => `${sql[1]} AS ${companionName(i)}`)} FROM (${rows})`
}

/** Writes the rows of a query, whose values `storedSql` gave, into files of one partition each. */
export async function writeDataFiles(given: string, writer: ParquetWriter): Promise<NewFile[]> {
  const { plan } = writer
  const rows = withCompanions(given, plan)
  const columns = fileColumns(plan)
  const list = columns.map(({ sql, name }) => `${sql} AS ${identifier(name)}`).join(', ')
  const fieldIds = columns.map((column) => column.fieldIds)
  const added: NewFile[] = []
  const add = async (files: readonly ParquetFile[], partition: readonly (Value | null)[]): Promise<void> => {
    for (const file of files) {
      const metrics = await measure(
        file,
        columns.map(({ field }) => field),
        writer,
      )
      const entry = { ...writer.entryOf(file.scratchPath, file.bytes), ...metrics, partition, record_count: file.rows }
      added.push({ specId: plan.spec['spec-id'], file: { ...entry, content: CONTENT.data } })
    }
  }
  if (needsNoArranging(plan)) {
    // A column that is left out of the files must still be computed, since that is what refuses its values.
    const refusals = plan.fields.flatMap((field, i) => (isIn(columns, field) ? [] : `${valueName(i)} IS NULL`))
    const checked = refusals.length > 0 ? `(FROM (${rows}) OFFSET 0) WHERE ${refusals.join(' AND ')}` : `(${rows})`
    await add(await writer.writeMany(`SELECT ${list} FROM ${checked}`, fieldIds), [])
    return added
  }
  const range = (from: number, to: number): Promise<ParquetFile[]> =>
    writer.writeOne(`SELECT ${list} FROM ${ARRANGED} WHERE rowid >= ${from} AND rowid < ${to}`, fieldIds)
  let expected = 0
  let rowsPerFile: number | undefined
  for (const { from, to, partition } of await arrange(rows, writer)) {
    expected += to - from
    if (to - from > mostRowsUnmeasured(plan)) rowsPerFile ??= await rowsThatFit(range, from, to, plan.targetBytes)
    const step = Math.ceil((to - from) / Math.ceil((to - from) / (rowsPerFile ?? to - from)))
    for (let at = from; at < to; at += step) await add(await range(at, Math.min(at + step, to)), partition)
  }
  if (rowsIn(added) !== expected) throw new Error('the files do not hold every row')
  return added
}

export const rowsIn = (files: readonly NewFile[]): number => files.reduce((sum, { file }) => sum + file.record_count, 0)

const isIn = (columns: readonly FileColumn[], field: Field): boolean => columns.some((one) => one.field === field)

/** So many rows are taken to fit in one file, at a generous kilobyte each. */
const mostRowsUnmeasured = ({ targetBytes }: FileWriterPlan): number => targetBytes / 1024

/** Only writing some rows tells how well they compress. */
async function rowsThatFit(
  range: (from: number, to: number) => Promise<ParquetFile[]>,
  from: number,
  to: number,
  targetBytes: number,
): Promise<number> {
  const [sample] = await range(from, Math.min(to, from + ROW_GROUP_ROWS))
  const { rows, bytes, scratchPath } = sample as ParquetFile
  await fs.rm(scratchPath)
  return Math.ceil((rows * targetBytes) / bytes)
}

function fileColumns(plan: FileWriterPlan): FileColumn[] {
  const lineage = lineageColumns(plan)
  const taken = new Set(lineage.map(({ name }) => name))
  const stored = [
    ...plan.fields.map((field, i) => ({ field, sql: valueName(i) })),
    ...plan.fields.flatMap(({ companion }, i) => (companion ? { field: companion.field, sql: companionName(i) } : [])),
  ]
  const own = stored.flatMap(({ field, sql }) => {
    const { id, type } = icebergFieldOf(field, plan)
    if (unwritablePart(field.type, type)) return []
    // DuckDB cannot write two names that differ only in case. Readers go by the ids.
    let { name } = field
    while (taken.has(name.toLowerCase())) name += `_${id}`
    taken.add(name.toLowerCase())
    return { field, name, sql, fieldIds: fieldIdsSql(name, id, field.type, type) }
  })
  return [...own, ...lineage]
}

/** A row that has been in another file keeps its id. One that is only moved also keeps its sequence number. */
function lineageColumns({ formatVersion, origin, deletes }: FileWriterPlan): FileColumn[] {
  if (formatVersion < 3 || !origin) return []
  const ofFile = (key: 'firstRowId' | 'sequence'): string =>
    `CAST([${origin.files.map((file) => file[key] ?? 'NULL')}] AS BIGINT[])[file + 1]`
  const column = (field: Field, sql: string): FileColumn => ({
    field,
    name: field.name,
    sql,
    fieldIds: `${field.name}: ${field.id}`,
  })
  return [
    column(LOCATORS.rowId, `coalesce(lineage, ${ofFile('firstRowId')} + position)`),
    column(LOCATORS.sequence, deletes ? 'CAST(NULL AS BIGINT)' : `coalesce(sequence, ${ofFile('sequence')})`),
  ]
}

/** A sort order is a request, so it ends at the first key that cannot be computed. */
function sortKeys({ sortOrder, fields }: FileWriterPlan): string[] {
  const keys: string[] = []
  for (const { transform: name, 'source-id': id, direction, 'null-order': nulls } of sortOrder.fields) {
    const source = leavesOf(fields).find((field) => field.id === id)
    const transform = source && transformOf(name, source.type)
    if (!source || !transform) break
    const sql = transformSql(fieldSql(fields, source.id as number, valueName) as string, source.type, transform)
    keys.push(`${sql} ${direction === 'desc' ? 'DESC' : 'ASC'} NULLS ${nulls === 'nulls-first' ? 'FIRST' : 'LAST'}`)
  }
  return keys
}

type PartitionRun = Readonly<{ from: number; to: number; partition: readonly (Value | null)[] }>

/** Sorts the rows into a table, which DuckDB spills if it must. So one file is open at a time, however many there are. */
async function arrange(rows: string, writer: ParquetWriter): Promise<PartitionRun[]> {
  const { plan } = writer
  const columns = partitionColumns(plan.spec, plan.fields)
  const keys = columns.map((_, i) => `p${i}`)
  const computed = columns.map(({ source, transform }, i) => {
    const sql = fieldSql(plan.fields, source.id as number, valueName) as string
    return `${transformSql(sql, source.type, transform)} AS ${keys[i]}`
  })
  const order = [...keys, ...sortKeys(plan)].join(', ')
  await writer.query(`CREATE TEMP TABLE ${ARRANGED} AS SELECT ${['*', ...computed]} FROM (${rows}) ORDER BY ${order}`)
  const runs = await writer.query(
    `SELECT ${['min(rowid) AS first', 'count(*)', ...keys]} FROM ${ARRANGED} GROUP BY ALL HAVING count(*) > 0 ORDER BY first`,
  )
  return runs.map(([first, count, ...values]) => ({
    from: Number(first),
    to: Number(first) + Number(count),
    partition: columns.map(({ transform }, i) => storedValue(values[i], transform.resultType)),
  }))
}
