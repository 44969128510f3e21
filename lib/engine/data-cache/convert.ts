import fs from 'node:fs/promises'
import { changedFile, DiskCache } from '../../lake/storage/index.js'
import type { CacheSettings, FileSource, ScanPlan } from '../../lake/table/index.js'
import { nodeApi } from '../encoding/index.js'
import { INSTANCE_OPTIONS, textSql, withWholeFile } from '../scan/index.js'
import { copyKey, type OriginalFile } from './copy-key.js'

/** Asks for a copy of a file. With `indexed`, a scan of one of its columns, it asks for that column's Bloom filter. */
export type ConversionRequest = OriginalFile & Readonly<{ indexed?: ScanPlan }>

export type Conversion = ConversionRequest & Readonly<{ cache: CacheSettings; memory: number }>

/** About how much larger than a Parquet file its copy is, at worst. */
export const GROWTH = 1.5
/** A copy takes at least a few blocks, so that of a small file gets small ones. */
const SMALL_FILE_BYTES = 2 ** 20
const SMALL_BLOCK_BYTES = 16 * 2 ** 10

/** Puts a copy of the file in DuckDB's format into the cache, unless there is one. */
export async function convert(conversion: Conversion): Promise<void> {
  const { source } = conversion
  const cache = DiskCache.at(conversion.cache)
  const key = copyKey(conversion)
  if (!key) throw changedFile(source.location)
  if (await cache.has(key)) return
  await cache.makeRoom(source.bytes * GROWTH)
  const temporary = await cache.newFile()
  try {
    await writeCopy(temporary, key, conversion)
    if (copyKey(conversion) !== key) throw changedFile(source.location)
    await fs.chmod(temporary, 0o600)
    // Whatever it has grown by beyond the guess.
    await cache.makeRoom(Math.max((await fs.stat(temporary)).size - source.bytes * GROWTH, 0))
    await cache.publish(temporary, key)
  } finally {
    await cache.release(temporary)
    await cache.release(`${temporary}.wal`)
    await cache.release(`${temporary}.spill`)
  }
}

export function engineOptions(memory: number): Record<string, string> {
  return {
    ...INSTANCE_OPTIONS,
    // A row's id in the copy must be its position in the file, which deletes refer to.
    preserve_insertion_order: 'true',
    threads: '1',
    memory_limit: `${memory}B`,
    temp_directory: '',
  }
}

async function writeCopy(temporary: string, table: string, { source, storage, memory }: Conversion): Promise<void> {
  // The rows that JavaScript decodes wait in a temporary table.
  const options = { ...engineOptions(memory), temp_directory: `${temporary}.spill` }
  const instance = await nodeApi.DuckDBInstance.create(':memory:', options)
  const connection = await instance.connect()
  try {
    await connection.run(`ATTACH ${textSql(temporary)} AS converted (${fileOptions(source)})`)
    await withWholeFile(source, storage, connection, async (from) => {
      await connection.run(`CREATE TABLE converted.${table} AS SELECT COLUMNS('^c[0-9]+$') FROM ${from}`)
      await connection.run('CHECKPOINT converted')
    })
    await connection.run('DETACH converted')
  } finally {
    connection.closeSync()
    instance.closeSync()
  }
}

function fileOptions({ bytes }: FileSource): string {
  return `TYPE duckdb, STORAGE_VERSION 'latest'${bytes < SMALL_FILE_BYTES ? `, BLOCK_SIZE ${SMALL_BLOCK_BYTES}` : ''}`
}
