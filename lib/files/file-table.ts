import { SqlError } from '../errors/index.js'
import { type Footer, readFooter } from '../formats/index.js'
import { mapConcurrently, type Storage } from '../storage/index.js'
import {
  bindPredicate,
  boundsOfValue,
  type Field,
  type FileSource,
  magnitudeOver,
  mightMatch,
  rowsIn,
  type ScanFile,
  type ScanPlan,
  type ScanRequest,
  scanOf,
  type Table,
  TableColumns,
  type TableName,
  type Value,
} from '../table/index.js'
import { type DataFile, formatOf } from './find.js'
import { parsePartitionValue, partitionType, partitionValues } from './hive.js'
import { mergeFields, TypeConflict } from './merge.js'

/** `partition` has the values of the path that the file has no column for. */
type Described = Readonly<{ source: FileSource; footer: Footer; partition: ReadonlyMap<string, string | null> }>

type Member = Readonly<{ file: ScanFile; footer: Footer }>

/** A table of plain files: the columns of them all, by name, and then the keys of their Hive partitions. */
export async function openFileTable(storage: Storage, name: TableName, files: readonly DataFile[]): Promise<Table> {
  const described = await mapConcurrently(files, (file) => describe(storage, file))
  const stored = storedFields(described)
  const fields = [...stored, ...partitionFields(described, stored)].map((field, id) => ({ ...field, id }))
  const members = described.map((file) => ({ footer: file.footer, file: scanFile(file, fields) }))
  const table = new TableColumns(fields)
  const estimatedRows = rowsIn(members.map(({ file }) => file))
  return {
    definition: { ...name, columns: table.columns, estimatedRows },
    planScan: async (request) => ({ ...planScan(table, members, request), storage: storage.settings }),
  }
}

async function describe(storage: Storage, { location, bytes, version, folders }: DataFile): Promise<Described> {
  const format = formatOf(location)
  if (format !== 'parquet') {
    const message = `cannot read file "${location}": ${format.toUpperCase()} files are not supported`
    throw new SqlError('feature_not_supported', message)
  }
  const source: FileSource = { kind: 'parquet', location, bytes, version }
  const footer = await readFooter(storage, source)
  const partition = partitionValues(folders)
  for (const { name } of footer.layout.fields) partition.delete(name)
  return { source, footer, partition }
}

function storedFields(files: readonly Described[]): Field[] {
  let fields: Field[] = []
  const merged = new Set<string>()
  for (const { source, footer } of files) {
    if (merged.has(footer.layout.key)) continue
    merged.add(footer.layout.key)
    try {
      fields = mergeFields(fields, footer.layout.fields)
    } catch (error) {
      if (!(error instanceof TypeConflict)) throw error
      const message = `column "${error.message}" of file "${source.location}" conflicts with another of that name`
      throw new SqlError('datatype_mismatch', message, {
        hint: 'The files of a folder form one table. To make each a table, give each a folder of its own.',
      })
    }
  }
  return fields
}

function partitionFields(files: readonly Described[], stored: readonly Field[]): Field[] {
  const keys = new Set(files.flatMap(({ partition }) => [...partition.keys()]))
  for (const { name } of stored) keys.delete(name)
  return [...keys].map((name) => ({
    name,
    type: partitionType(files.flatMap((file) => file.partition.get(name) ?? [])),
  }))
}

function scanFile({ source, footer, partition }: Described, fields: readonly Field[]): ScanFile {
  const constants = new Map<number, Value | null>()
  for (const [key, text] of partition) {
    const id = fields.findIndex(({ name }) => name === key)
    const value = text === null ? null : parsePartitionValue(text, (fields[id] as Field).type)
    if (value === undefined) {
      const message = `partition value "${text}" of file "${source.location}" does not fit column "${key}"`
      throw new SqlError('datatype_mismatch', message)
    }
    constants.set(id, value)
  }
  const rows = footer.rowGroups.reduce((sum, count) => sum + count, 0)
  return { source, rows, rowGroups: footer.rowGroups.length, constants }
}

/** Only partition values prune here: DuckDB itself skips row groups by the statistics in their footers. */
function planScan(table: TableColumns, members: readonly Member[], request: ScanRequest): ScanPlan {
  const filter = bindPredicate(request.filter, table)
  const kept = members.filter(
    ({ file }) =>
      file.rows !== 0 &&
      mightMatch(filter, (field) => {
        const value = file.constants?.get(field.id as number)
        return value === undefined ? undefined : boundsOfValue(value)
      }),
  )
  const fields = request.columns.map((name) => table.field(name))
  const files = kept.map(({ file }) => file)
  return {
    ...scanOf(files, fields.length),
    columns: request.columns.map((name) => table.column(name)),
    magnitudes: fields.map((field) => magnitudeOver(kept, field.type, (member) => magnitudeIn(member, field))),
    fields,
    matchBy: 'name',
    filter,
    deletes: [],
  }
}

function magnitudeIn({ file, footer }: Member, field: Field): number | undefined {
  const position = footer.layout.fields.findIndex(({ name }) => name === field.name)
  return position < 0 ? Math.abs(Number(file.constants?.get(field.id as number) ?? 0)) : footer.magnitudes[position]
}
