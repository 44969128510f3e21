import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { DuckDBInstance } from '@duckdb/node-api'
import { seededRandom } from '../../../demo/shop.js'
import { TableWriter } from '../../../demo/table-writer.js'
import { openScan, splitScan } from '../../../dist/engine/scan/index.js'
import { openCatalog } from '../../../dist/lake/catalog/index.js'

export const connection = await (await DuckDBInstance.create()).connect()
await connection.run(`SET TimeZone = 'UTC'`)

export const signal = new AbortController().signal
export const EVERYTHING = { kind: 'and', operands: [] }

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-tables-'))
process.on('exit', () => fs.rmSync(scratch, { recursive: true }))

export const newFolder = () => fs.mkdtempSync(`${scratch}/`)

export const query = async (sql) => (await connection.runAndReadAll(sql)).getRowsJson()

export async function writeParquet(file, select, options = '') {
  fs.mkdirSync(path.dirname(file), { recursive: true })
  await connection.run(`COPY (${select}) TO '${file.replaceAll("'", "''")}' (FORMAT parquet ${options})`)
}

export const field = (id, name, type, extras) => ({ id, name, type, required: false, ...extras })

/** An Iceberg table named `t`, alone in a new warehouse. */
export function createTable(fields, options) {
  return TableWriter.create(connection, { root: `${newFolder()}/t`, fields, ...options })
}

/** Commits a new current schema. */
export function evolve(writer, fields) {
  const { schemas } = writer.metadata
  const schema = { type: 'struct', 'schema-id': schemas.length, fields }
  return writer.commit({ ...writer.metadata, schemas: [...schemas, schema], 'current-schema-id': schemas.length })
}

/** Commits a new default partition spec. */
export function repartition(writer, fields) {
  const specs = writer.metadata['partition-specs']
  const spec = {
    'spec-id': specs.length,
    fields: fields.map((one, i) => ({ ...one, 'field-id': 1000 + 10 * specs.length + i })),
  }
  return writer.commit({ ...writer.metadata, 'partition-specs': [...specs, spec], 'default-spec-id': specs.length })
}

/** Opens the table whose folder or file is `root`. */
export async function openTable({ root }, version) {
  const catalog = await openCatalog({ warehouse: path.dirname(root) })
  return catalog.open({ schema: 'public', name: path.parse(root).name }, version)
}

export async function planOf(place, { columns, filter = EVERYTHING, version } = {}) {
  const table = await openTable(place, version)
  const request = { columns: columns ?? table.definition.columns.map(({ name }) => name), filter }
  return structuredClone(await table.planScan(request, signal))
}

/** Runs the statement that `use` makes of a scan's SQL, whose columns are `a`, `b`, `c` and so on. */
export async function withScan(plan, use) {
  const names = plan.columns.map((_, i) => (i + 10).toString(36))
  const scan = await openScan(plan, names, connection, signal)
  try {
    return await query(use(scan.sql))
  } finally {
    await scan.close()
  }
}

export const rowsOfPlan = (plan) => withScan(plan, (sql) => `${sql} ORDER BY ALL`)

export const rowsOf = async (place, options) => rowsOfPlan(await planOf(place, options))

/** The rows of each piece in turn, as they come. */
export async function rowsInPieces(plan, targetBytes) {
  const pieces = []
  for (const piece of splitScan(plan, targetBytes)) pieces.push(await withScan(piece, (sql) => sql))
  return pieces
}

export function dice(seed) {
  const random = seededRandom(seed)
  const below = (limit) => Math.floor(random() * limit)
  const times = (count, make) => Array.from({ length: count }, (_, i) => make(i))
  return { below, times, pick: (items) => items[below(items.length)] }
}
