import { randomUUID } from 'node:crypto'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { openCatalog } from '../../../dist/lake/catalog/index.js'
import { CONTENT } from '../../../dist/lake/iceberg/index.js'
import { VIEWS } from '../../../dist/lake/metastore/index.js'
import { locationUri } from '../../../dist/lake/storage/index.js'

// Commits never open a data file, so a file here is a label with a name, and a table's contents are its labels.

export const signal = new AbortController().signal
export const EVERYTHING = { kind: 'and', operands: [] }

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'lakewire-commits-'))
process.on('exit', () => fs.rmSync(scratch, { recursive: true }))

export const newFolder = () => fs.mkdtempSync(`${scratch}/`)

export const named = (name, schema = 'public') => ({ schema, name })

export const COLUMNS = [
  { name: 'id', type: 'int' },
  { name: 'note', type: 'string' },
]

/** A new warehouse with these tables, each holding a file of its own name. */
export async function warehouseWith(tables, design) {
  const warehouse = newFolder()
  const catalog = await openCatalog({ warehouse })
  await committed(catalog, async (tx) => {
    for (const name of tables) {
      await create(tx, name, design)
      await append(tx, name, name)
    }
  })
  return { warehouse, catalog }
}

export async function committed(catalog, work) {
  const tx = catalog.begin()
  try {
    await work(tx)
    await tx.commit()
  } finally {
    await tx.rollback()
  }
}

export const create = (tx, name, design, schema) =>
  tx.apply({ kind: 'create-table', table: named(name, schema), design: { columns: COLUMNS, ...design } })

export const rename = (tx, from, to) => tx.apply({ kind: 'rename-table', table: named(from), to: named(to) })

export const drop = (tx, name, schema) => tx.apply({ kind: 'drop-table', table: named(name, schema) })

export const alter = (tx, name, ...alterations) => tx.apply({ kind: 'alter-table', table: named(name), alterations })

export function newFile(target, label, extras) {
  const location = `${target.dataFolder}/${label}.${randomUUID()}.parquet`
  fs.mkdirSync(target.dataFolder, { recursive: true })
  fs.writeFileSync(location, label)
  const file = { file_path: locationUri(location), file_format: 'PARQUET', partition: [], record_count: 10 }
  return { specId: target.spec['spec-id'], file: { ...file, file_size_in_bytes: label.length, ...extras } }
}

const labelOf = (location) => path.basename(location).split('.')[0]

/** Applies the write that `make` returns, given a way to make files and the live ones by label. */
export async function write(tx, name, make, schema) {
  const target = await tx.target(named(name, schema))
  const live = [...(await target.dataFiles(signal))].map(([location, file]) => [labelOf(location), file])
  const file = (label, extras) => newFile(target, label, extras)
  await tx.apply({ kind: 'write', target, write: make(file, Object.fromEntries(live)) })
}

export async function append(tx, name, label, extras, schema) {
  const target = await tx.target(named(name, schema))
  await tx.apply({ kind: 'write', target, write: { kind: 'append', added: [newFile(target, label, extras)] } })
}

export const removeFile = (tx, name, label, filter) =>
  write(tx, name, (_, live) => ({ kind: 'delta', added: [], removed: [live[label].path], deletedFrom: [], filter }))

/** Adds a position delete file for one data file, or with `asVector` a deletion vector. */
export function deleteFrom(tx, name, label, asVector = false) {
  const vector = { file_format: 'PUFFIN', content_offset: 4, content_size_in_bytes: 9 }
  return write(tx, name, (file, { [label]: { path: from, partition } }) => {
    const deletes = { content: CONTENT.positionDeletes, referenced_data_file: from, record_count: 1, partition }
    return {
      kind: 'delta',
      added: [file(`-${label}`, { ...deletes, ...(asVector && vector) })],
      removed: [],
      deletedFrom: [from],
    }
  })
}

/** The labels of a table's data files in order, and then of its deletes. Fails if one of the files is missing. */
export async function labelsOf(catalog, name, version) {
  const table = await catalog.open(typeof name === 'string' ? named(name) : name, version)
  const request = { columns: [table.definition.columns[0].name], filter: EVERYTHING }
  const { files, deletes } = await table.planScan(request, signal)
  return [...files, ...deletes].map((file) => fs.readFileSync(file.source?.location ?? file.location, 'utf8'))
}

/** All that a catalog shows, as plain data. */
export async function stateOf(catalog) {
  const listing = await catalog.list()
  const { schemas, tables, unreadable } = listing
  const state = { schemas: schemas.toSorted(), unreadable: unreadable.map(({ error }) => error.message), tables: {} }
  for (const table of tables) state.tables[`${table.schema}.${table.name}`] = await labelsOf(catalog, table)
  return { ...state, views: VIEWS.entries(listing).map(([{ name }, { sql }]) => [name, sql]) }
}

export const reopened = async (warehouse) => stateOf(await openCatalog({ warehouse }))

export const metadataOf = async (catalog, name) => (await catalog.begin().target(named(name))).metadata

export const filesUnder = (folder) =>
  fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => fs.statSync(`${folder}/${name}`).isFile())
    .sort()
