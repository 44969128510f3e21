import { createHash, randomUUID } from 'node:crypto'
import fs from 'node:fs/promises'
import { createRequire } from 'node:module'
import path from 'node:path'
import { promisify } from 'node:util'
import zlib from 'node:zlib'
import { userCacheFolder } from '../../lake/storage/index.js'
import { PostgresInstance } from './instance.js'
import { requirePostgis } from './postgis.js'
import type { InstanceOptions } from './requests.js'
import { INITDB_ARGUMENTS, setupOf } from './setup.js'

// Node has this global, but only the DOM's types declare it.
declare const WebAssembly: { compile(bytes: Uint8Array): Promise<object> }

const PGLITE_FOLDER = path.dirname(createRequire(import.meta.url).resolve('@electric-sql/pglite'))

/** Compiles PostgreSQL once for all instances, and finds or makes the data directory that they start from. */
export async function prepareThreads(geospatial = false): Promise<InstanceOptions> {
  if (geospatial) requirePostgis()
  const [module, name] = await Promise.all([compile(), savedName(geospatial)])
  const tar = (await load(name)) ?? (await make({ module, geospatial }, name))
  return { module, geospatial, dataDirectory: new Blob([tar]) }
}

async function compile(): Promise<object> {
  return WebAssembly.compile(await fs.readFile(path.join(PGLITE_FOLDER, 'pglite.wasm')))
}

async function savedName(geospatial: boolean): Promise<string> {
  const { version } = JSON.parse(await fs.readFile(path.join(PGLITE_FOLDER, '..', 'package.json'), 'utf8'))
  const setup = createHash('sha256').update(JSON.stringify([INITDB_ARGUMENTS, setupOf(geospatial)]))
  return `mirror-${version}-${setup.digest('hex').slice(0, 16)}.tar.gz`
}

/** A file that is missing, or that fails gzip's checksum, is as good as none. */
async function load(name: string): Promise<Uint8Array | undefined> {
  try {
    return await promisify(zlib.gunzip)(await fs.readFile(path.join(userCacheFolder(), name)), { chunkSize: 2 ** 20 })
  } catch {
    return undefined
  }
}

async function make(options: InstanceOptions, name: string): Promise<Uint8Array> {
  const copy = new PostgresInstance(options)
  const dump = await copy.ask('dump').finally(() => copy.stop())
  const tar = new Uint8Array(await dump.arrayBuffer())
  // Without a cache folder that can be written, every start is merely as slow as the first.
  await Promise.allSettled([save(name, tar)])
  return tar
}

async function save(name: string, tar: Uint8Array): Promise<void> {
  const file = path.join(userCacheFolder(), name)
  const object = `${file}.${randomUUID()}`
  await fs.mkdir(path.dirname(file), { recursive: true, mode: 0o700 })
  try {
    await fs.writeFile(object, await promisify(zlib.gzip)(tar, { level: zlib.constants.Z_BEST_SPEED }))
    await fs.rename(object, file)
  } finally {
    await fs.rm(object, { force: true })
  }
}
