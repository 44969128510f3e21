import fs from 'node:fs/promises'
import { SqlError } from '../../common/errors/index.js'
import type { TargetFile } from '../../lake/catalog/index.js'
import { deletionVectorFile } from '../../lake/formats/index.js'
import { CONTENT, type DataFile, type NewFile } from '../../lake/iceberg/index.js'
import { deletesFor, LOCATORS, locatorColumn, POSITION_DELETE, type ScanFile } from '../../lake/table/index.js'
import { openScan, textSql } from '../scan/index.js'
import type { RowOrigin, WrittenFiles } from './file-writer-plan.js'
import type { ParquetWriter } from './parquet.js'

export const GONE = 'lakewire_gone'

type Touched = TargetFile & Readonly<{ number: number; deleted: number }>

/** Deletes the rows that a query's `file` and `position` name. A file that has no rows left is dropped instead. */
export async function writeDeletes(
  rows: string,
  origin: RowOrigin,
  writer: ParquetWriter,
): Promise<Omit<WrittenFiles, 'rows'>> {
  await writer.query(`CREATE TEMP TABLE ${GONE} AS SELECT file, position, true AS fresh FROM (${rows}) ORDER BY 1, 2`)
  const counts = await writer.query(
    `SELECT file, count(*), count(DISTINCT position) FROM ${GONE} GROUP BY 1 ORDER BY 1`,
  )
  if (counts.some(([, all, distinct]) => all !== distinct)) {
    throw new SqlError('cardinality_violation', 'MERGE command cannot affect row a second time', {
      hint: 'Ensure that not more than one source row matches any one target row.',
    })
  }
  const touched = counts.map(([file, count]): Touched => {
    const number = Number(file)
    return { ...(origin.files[number] as TargetFile), number, deleted: Number(count) }
  })
  const earlier = await addEarlierDeletes(touched, origin, writer)
  const isEmptied = (file: Touched): boolean => file.deleted + (earlier.get(file.number) ?? 0) === file.rows
  const kept = touched.filter((file) => !isEmptied(file))
  const added: NewFile[] = []
  for (const file of kept) {
    const entry = await (writer.plan.formatVersion < 3 ? writePositions : writeVector)(file, writer)
    const scope = { content: CONTENT.positionDeletes, partition: file.partition, referenced_data_file: file.path }
    added.push({ specId: file.specId, file: { ...entry, ...scope } })
  }
  return {
    added,
    removed: touched.filter(isEmptied).map(({ path }) => path),
    deletedFrom: kept.map(({ path }) => path),
  }
}

/** They are the positions that a scan does not give. Returns how many each file has. */
async function addEarlierDeletes(
  touched: readonly Touched[],
  { scan }: RowOrigin,
  writer: ParquetWriter,
): Promise<Map<number, number>> {
  const holed = touched.filter(({ number }) => scan.files[number]?.identity)
  if (holed.length === 0) return new Map()
  const files = holed.map(({ number }) => scan.files[number] as ScanFile)
  const fields = [LOCATORS.file, LOCATORS.position]
  const plan = { ...scan, files, fields, columns: fields.map(locatorColumn), deletes: deletesFor(files, scan.deletes) }
  const live = await openScan(plan, ['file', 'position'], writer.connection, writer.signal)
  try {
    const sizes = `(VALUES ${holed.map(({ number, rows }) => `(${number}, ${rows})`)}) AS sizes(file, size)`
    const all = `SELECT file, unnest(range(size)) AS position FROM ${sizes}`
    const missing = `(${all}) ANTI JOIN (${live.sql}) USING (file, position)`
    await writer.query(`INSERT INTO ${GONE} SELECT file, position, false FROM ${missing} ORDER BY 1, 2`)
  } finally {
    await live.close()
  }
  const counts = await writer.query(`SELECT file, count(*) FROM ${GONE} WHERE NOT fresh GROUP BY 1`)
  return new Map(counts.map(([file, count]) => [Number(file), Number(count)]))
}

type DeleteFileEntry = Omit<DataFile, 'partition'>

/** Readers that predate `referenced_data_file` find the data file by the bounds of its path. */
async function writePositions({ number, path, deleted }: Touched, writer: ParquetWriter): Promise<DeleteFileEntry> {
  const rows = `SELECT ${textSql(path)} AS file_path, position AS pos FROM ${GONE} WHERE file = ${number} AND fresh`
  const fieldIds = Object.values(POSITION_DELETE).map(({ name, id }) => `${name}: ${id}`)
  const [file] = await writer.writeOne(rows, fieldIds, '-deletes')
  if (file?.rows !== deleted) throw new Error('a delete file has the wrong number of rows')
  const bounds = [{ key: POSITION_DELETE.path.id, value: Buffer.from(path) }]
  return {
    ...writer.entryOf(file.scratchPath, file.bytes),
    record_count: deleted,
    lower_bounds: bounds,
    upper_bounds: bounds,
  }
}

async function writeVector({ number, path }: Touched, writer: ParquetWriter): Promise<DeleteFileEntry> {
  const sql = `SELECT CAST(position AS DOUBLE) FROM ${GONE} WHERE file = ${number} ORDER BY position`
  const positions = ((await writer.connection.runAndReadAll(sql)).getColumns()[0] ?? []) as number[]
  const { bytes, offset, length } = deletionVectorFile(positions, path)
  const scratchPath = writer.newPath('-deletes.puffin')
  await fs.writeFile(scratchPath, bytes)
  const blob = { content_offset: offset, content_size_in_bytes: length }
  return { ...writer.entryOf(scratchPath, bytes.length), ...blob, record_count: positions.length }
}
