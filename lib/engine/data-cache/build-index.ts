import fs from 'node:fs/promises'
import type { DuckDBInstance } from '@duckdb/node-api'
import { changedFile, DiskCache } from '../../lake/storage/index.js'
import type { Field, ScanFile, ScanPlan } from '../../lake/table/index.js'
import { nodeApi } from '../encoding/index.js'
import { openScan } from '../scan/index.js'
import { BloomFilter, hashSql } from './bloom.js'
import { type Conversion, engineOptions } from './convert.js'
import { copyKey } from './copy-key.js'

let instance: Promise<DuckDBInstance> | undefined

/** What the filter of a scan of one column of one file goes by in the disk cache. Undefined if the file is gone. */
export function indexKey(
  { source }: ScanFile,
  { id, type, aliases }: Field,
  storage: ScanPlan['storage'],
): string | undefined {
  const key = copyKey({ source, storage })
  return key && `bloom-1 ${key} ${id} ${type.kind} ${JSON.stringify(aliases)}`
}

/** Puts the Bloom filter of a scan of one column of one file into the cache. */
export async function buildIndex(scan: ScanPlan, { cache: settings, memory }: Conversion): Promise<void> {
  const [file, field] = [scan.files[0] as ScanFile, scan.fields[0] as Field]
  const cache = DiskCache.at(settings)
  const key = indexKey(file, field, scan.storage)
  if (!key) throw changedFile(file.source.location)
  if (await cache.has(key)) return
  const bytes = (await filterOf(scan, field, memory)).toBytes(key)
  await cache.makeRoom(bytes.length)
  const temporary = await cache.newFile()
  try {
    await fs.writeFile(temporary, bytes, { mode: 0o600 })
    await cache.publish(temporary, key)
  } finally {
    await cache.release(temporary)
  }
}

async function filterOf(plan: ScanPlan, field: Field, memory: number): Promise<BloomFilter> {
  instance ??= nodeApi.DuckDBInstance.create(':memory:', engineOptions(memory))
  const connection = await (await instance).connect()
  try {
    const scan = await openScan(plan, ['v'], connection, new AbortController().signal)
    // It is not streamed, since the filter is sized by the number of rows.
    const sql = `SELECT DISTINCT ${hashSql('v', field)} FROM (${scan.sql}) WHERE v IS NOT NULL`
    const result = await connection.run(sql).finally(scan.close)
    const filter = BloomFilter.sizedFor(result.rowCount)
    for await (const chunk of result) {
      // An infinite time has no hash, and is never looked up.
      for (const hash of chunk.getColumnValues(0)) if (hash !== null) filter.add(hash as bigint)
    }
    return filter
  } finally {
    connection.closeSync()
  }
}
