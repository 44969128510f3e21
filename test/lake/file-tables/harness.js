import fs from 'node:fs'
import path from 'node:path'
import { findExternalFiles, openExternalTable } from '../../../dist/lake/file-tables/index.js'
import { storageFor } from '../../../dist/lake/storage/index.js'
import { EVERYTHING, newFolder, signal, withScan } from '../table/harness.js'

/** A new folder with these contents, by path. */
export function folderOf(files) {
  const folder = newFolder()
  for (const [name, contents] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(`${folder}/${name}`), { recursive: true })
    fs.writeFileSync(`${folder}/${name}`, contents)
  }
  return folder
}

const typeName = ({ kind, precision, scale }) => (kind === 'numeric' ? `numeric(${precision},${scale})` : kind)

/** The columns of the table that the files make, and its rows as the engine prints them. */
export async function read(files, stated = {}) {
  const spec = JSON.parse(JSON.stringify({ location: folderOf(files), options: {}, ...stated }))
  const storage = storageFor(spec.location)
  const found = await findExternalFiles(storage, spec)
  const table = await openExternalTable(storage, { schema: 'public', name: 't' }, spec, found)
  const { columns } = table.definition
  const plan = await table.planScan({ columns: columns.map(({ name }) => name), filter: EVERYTHING }, signal)
  return {
    columns: columns.map(({ name, type }) => `${name} ${typeName(type)}`).join(', '),
    rows: await withScan(structuredClone(plan), (sql) => `SELECT CAST(COLUMNS(*) AS VARCHAR) FROM (${sql})`),
  }
}
