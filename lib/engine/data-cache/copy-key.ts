import { createHash } from 'node:crypto'
import fs from 'node:fs'
import duckdb from '@duckdb/node-bindings'
import { isRemote, remoteIdentity } from '../../lake/storage/index.js'
import type { FileSource, StorageSettings } from '../../lake/table/index.js'

/** A data file, and the way to it. */
export type OriginalFile = Readonly<{ source: FileSource; storage?: StorageSettings }>

/** The number changes with what our own readers make of a file. */
const FORMAT = `converted-1 ${duckdb.library_version()}`

/**
 * What a file's copy goes by in the disk cache, and the name of the one table in it. So an entry that holds anything
 * else cannot be read by mistake. Undefined if the file is gone.
 */
export function copyKey({ source, storage }: OriginalFile): string | undefined {
  const identity = isRemote(source.location) ? remoteIdentity(source, storage) : localIdentity(source)
  return (
    identity &&
    `rows_${createHash('sha256')
      .update(`${FORMAT} ${identity}${readingOf(source)}`)
      .digest('hex')}`
  )
}

const readingOf = ({ kind, text }: FileSource): string => (kind === 'parquet' ? '' : JSON.stringify([kind, text]))

/** Even an Iceberg table's files are looked at: a folder may have been put back with others of the same names. */
function localIdentity({ location }: FileSource): string | undefined {
  try {
    const { ino, size, mtimeMs, ctimeMs } = fs.statSync(location)
    return JSON.stringify([location, ino, size, mtimeMs, ctimeMs])
  } catch {
    return undefined
  }
}

/** Tells originals apart without a look at the disk. Two tables can read one file in different ways. */
export const nameOf = (source: FileSource): string => source.location + readingOf(source)
