// Writes small Iceberg tables from rows held in memory. A row is an array of values in their stored form (see
// lib/table/value.ts), except that text may be a string.
import { randomUUID } from 'node:crypto'
import fs from 'node:fs/promises'
import { Staging } from '../dist/engine/scan/index.js'
import * as iceberg from '../dist/lake/iceberg/index.js'
import { locationUri, storageFor } from '../dist/lake/storage/index.js'
import { isNested } from '../dist/lake/table/index.js'

export class TableWriter {
  #connection
  #committed

  /** `options` are those of `newMetadata`. */
  static async create(connection, options) {
    const writer = new TableWriter(connection, options.root)
    await writer.commit(iceberg.newMetadata({ timestampMs: Date.now(), ...options }))
    return writer
  }

  constructor(connection, root) {
    this.#connection = connection
    this.root = root
    this.storage = storageFor(root)
  }

  get metadata() {
    return this.#committed.metadata
  }

  get schema() {
    return iceberg.schemaById(this.metadata, this.metadata['current-schema-id'])
  }

  async commit(metadata) {
    this.#committed = await iceberg.commitMetadata(this.storage, this.root, this.#committed, metadata)
    if (!this.#committed) throw new Error(`another writer has committed to ${this.root}`)
    // Spark and DuckDB find the current version by this file.
    await fs.writeFile(`${this.root}/metadata/version-hint.text`, String(this.#committed.number))
  }

  /** Commits data and delete files as one snapshot, and returns its id. */
  async add(files, options) {
    const addition = { files, timestampMs: Date.now(), ...options }
    await this.commit(await iceberg.addSnapshot(this.storage, this.root, this.metadata, addition))
    return this.metadata['current-snapshot-id']
  }

  /** Commits rows as one file for each partition, and returns the files. */
  async append(rows, options) {
    const files = []
    for (const partition of this.partitionsOf(rows)) {
      files.push(await this.writeFile(partition.rows, { partition: partition.values, ...options }))
    }
    await this.add(files, options)
    return files
  }

  partitionsOf(rows) {
    const fields = iceberg.fieldsOf(this.metadata, this.schema)
    const columns = iceberg.partitionColumns(iceberg.specById(this.metadata, this.metadata['default-spec-id']), fields)
    const partitions = new Map()
    for (const row of rows) {
      const values = columns.map(({ source, transform }) => {
        const value = stored(row[fields.indexOf(source)])
        return value === null ? null : transform.apply(value)
      })
      const key = values.map((value) => (Buffer.isBuffer(value) ? `x${value.toString('hex')}` : String(value))).join()
      if (!partitions.has(key)) partitions.set(key, { values, rows: [] })
      partitions.get(key).rows.push(row)
    }
    return [...partitions.values()]
  }

  /** Writes a Parquet file with the given Iceberg fields, or else the table's, and returns its manifest record. */
  async writeFile(rows, { fields = this.schema.fields, partition = [], boundLength } = {}) {
    const columns = iceberg.fieldsOf(this.metadata, { fields })
    const values = rows.map(stored)
    const location = `${this.root}/data/${randomUUID()}.parquet`
    await fs.mkdir(`${this.root}/data`, { recursive: true })
    await this.#copy(values, fields, columns, location)
    const statistics = columns.flatMap((field, i) =>
      isNested(field.type) ? [] : [{ field, ...iceberg.statisticsOf(values.map((row) => row[i])) }],
    )
    return {
      file_path: locationUri(location),
      file_format: 'PARQUET',
      partition,
      record_count: rows.length,
      file_size_in_bytes: (await fs.stat(location)).size,
      ...iceberg.metricsOf(statistics, boundLength),
    }
  }

  async #copy(rows, fields, columns, location) {
    const staging = new Staging(this.#connection, new AbortController().signal)
    try {
      const table = await staging.load(
        columns.map(({ type }) => type),
        [rows],
      )
      const names = fields.map(({ name }) => `"${name.replaceAll('"', '""')}"`)
      const ids = fields.map(({ id, type }, i) => `${names[i]}: ${fieldIds(id, type)}`)
      const target = `'${location.replaceAll("'", "''")}'`
      await this.#connection.run(
        `COPY (FROM ${table} AS t(${names})) TO ${target} (COMPRESSION zstd, FIELD_IDS {${ids}})`,
      )
    } finally {
      await staging.drop()
    }
  }
}

function stored(value) {
  if (Array.isArray(value)) return value.map(stored)
  return typeof value === 'string' ? Buffer.from(value) : value
}

/** The FIELD_IDS entry of a column. Staging names the fields of a struct by position. */
function fieldIds(id, type) {
  if (typeof type === 'string') return id
  const inner = {
    struct: () => type.fields.map((field, i) => `f${i + 1}: ${fieldIds(field.id, field.type)}`),
    list: () => `element: ${fieldIds(type['element-id'], type.element)}`,
    map: () => `key: ${fieldIds(type['key-id'], type.key)}, value: ${fieldIds(type['value-id'], type.value)}`,
  }
  return `{__duckdb_field_id: ${id}, ${inner[type.type]()}}`
}
