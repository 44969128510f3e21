// Warehouses with much metadata and little data.
import fs from 'node:fs'
import path from 'node:path'
import { DuckDBInstance } from '@duckdb/node-api'
import { TableWriter } from '../../demo/table-writer.js'
import { cached } from '../../scripts/harness/install.js'

export const TABLES = 1000
export const FILES = 100_000
export const REAL_IDS = Array.from({ length: 10 }, (_, i) => i * 9973 + 7)
const FILES_PER_COMMIT = 5000
const TYPES = ['long', 'long', 'int', 'int', 'date', 'double', 'string', 'string']
const FIELDS = TYPES.map((type, i) => ({ id: i + 1, name: i === 0 ? 'id' : `c${i}`, type, required: false }))

const rowOf = (id) => [BigInt(id), 2n, 3, 4, 5, 6.5, 'seven', 'eight']

function warehouseOf(name, write) {
  return cached(`bench/${name}`, [new URL(import.meta.url)], async (folder) => {
    const connection = await (await DuckDBInstance.create()).connect()
    await write(await TableWriter.create(connection, { root: path.join(folder, 't0'), fields: FIELDS }), folder)
  })
}

/** The tables t0, t1 and so on, each of one row. */
export const manyTables = () =>
  warehouseOf('many-tables', async (writer, folder) => {
    await writer.append([rowOf(1)])
    for (let i = 1; i < TABLES; i++) fs.cpSync(writer.root, path.join(folder, `t${i}`), { recursive: true })
  })

/** The table t0, with a file for each id. Only the files of REAL_IDS exist, so a query that prunes badly fails. */
export const manyFiles = () =>
  warehouseOf('many-files', async (writer) => {
    const model = await writer.writeFile([rowOf(0)])
    for (let commit = 0; commit < FILES / FILES_PER_COMMIT; commit++) {
      const files = []
      for (let i = 0; i < FILES_PER_COMMIT; i++) {
        // Every manifest spans all ids, so that none can be skipped whole.
        const id = i * (FILES / FILES_PER_COMMIT) + commit
        files.push(REAL_IDS.includes(id) ? await writer.writeFile([rowOf(id)]) : imagined(model, id))
      }
      await writer.add(files)
    }
  })

function imagined(model, id) {
  const bound = { key: 1, value: Buffer.from(BigInt64Array.of(BigInt(id)).buffer) }
  const [lower, upper] = [model.lower_bounds, model.upper_bounds].map((bounds) => [bound, ...bounds.slice(1)])
  return { ...model, file_path: `${model.file_path}-${id}`, lower_bounds: lower, upper_bounds: upper }
}

const ROWS_PER_SORTED_FILE = 1000
export const SORTED_ROWS = 1000 * ROWS_PER_SORTED_FILE

/** The table t0, of 1,000 files that each hold a range of ids. */
export const sortedFiles = () =>
  warehouseOf('sorted-files', async (writer) => {
    const files = []
    for (let first = 0; first < SORTED_ROWS; first += ROWS_PER_SORTED_FILE) {
      files.push(await writer.writeFile(Array.from({ length: ROWS_PER_SORTED_FILE }, (_, i) => rowOf(first + i))))
    }
    await writer.add(files)
  })
