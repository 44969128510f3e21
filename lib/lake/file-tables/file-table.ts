import { SqlError } from '../../common/errors/index.js'
import type { Storage } from '../storage/index.js'
import {
  bindPredicate,
  boundsOfValue,
  type Field,
  magnitudeOver,
  mightMatch,
  type Provenance,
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
import { type Declaration, type DescribedFile, describeAll } from './describe.js'
import type { ListedFile } from './find.js'
import { parsePartitionValue } from './hive.js'
import { declaredFields, foundFields, reconciled } from './table-fields.js'

type TableFile = Readonly<{ file: ScanFile; described: DescribedFile }>

/** A table of plain files, all of one format. */
export async function openFileTable(
  storage: Storage,
  name: TableName,
  files: readonly ListedFile[],
  declaration: Declaration = {},
): Promise<Table> {
  const all = reconciled(await describeAll(storage, files, declaration))
  const columns = declaration.columns ? declaredFields(declaration.columns, all) : foundFields(all)
  const fields = columns.map((field, id) => ({ ...field, id }))
  const members = all.map((described) => ({ described, file: scanFile(described, fields) }))
  const table = new TableColumns(fields)
  const estimatedRows = rowsIn(members.map(({ file }) => file))
  const bytes = members.reduce((sum, { file }) => sum + file.source.bytes, 0)
  return {
    definition: { ...name, columns: table.columns, estimatedRows, bytes },
    provenance: provenanceOf(all),
    planScan: async (request) => ({ ...planScan(table, members, request), storage: storage.settings }),
  }
}

function provenanceOf(all: readonly DescribedFile[]): Provenance {
  const keys = (): string[] => [...new Set(all.flatMap(({ partition }) => [...partition].map(([key]) => key)))]
  return {
    partitionedBy: () => keys().map((column) => ({ column, transform: 'identity' })),
    inventory: async () =>
      all.map(({ source: { location, bytes }, rows, partition }) => {
        return { location, bytes, partition: JSON.stringify([...partition]), hasStatistics: rows !== undefined }
      }),
  }
}

function scanFile({ source, rows, rowGroups, partition }: DescribedFile, fields: readonly Field[]): ScanFile {
  const constants = new Map<number, Value | null>()
  for (const [key, text] of partition) {
    const id = fields.findIndex(({ name }) => name === key)
    if (id < 0) continue
    const value = text === null ? null : parsePartitionValue(text, (fields[id] as Field).type)
    if (value === undefined) {
      const message = `partition value "${text}" of file "${source.location}" does not fit column "${key}"`
      throw new SqlError('datatype_mismatch', message)
    }
    constants.set(id, value)
  }
  return { source, rows, rowGroups, constants }
}

/** Only partition values prune here: DuckDB itself skips row groups by the statistics in their footers. */
function planScan(table: TableColumns, members: readonly TableFile[], request: ScanRequest): ScanPlan {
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

function magnitudeIn({ file, described }: TableFile, field: Field): number | undefined {
  // A footer's bounds of dates are not read as days.
  if (field.type.kind === 'date') return undefined
  const position = described.fields.findIndex(({ name }) => (field.aliases ?? [field.name]).includes(name))
  return position < 0
    ? Math.abs(Number(file.constants?.get(field.id as number) ?? 0))
    : described.magnitudes?.[position]
}
