import path from 'node:path'
import { SqlError } from '../../common/errors/index.js'
import type { FileSource, StorageSettings } from '../table/index.js'
import { localStorage } from './local.js'
import { s3Storage } from './s3/store.js'
import type { Storage } from './storage.js'

const SCHEME = /^([a-z][a-z\d+.-]+):\//i
// Resolving is slow enough to show when a table has many files, and most paths have no need of it.
const UNTIDY_PATH = /^(?!\/)|\/[./]|\/$/

/** A local location becomes an absolute path. Table formats do not percent-encode their URIs, so nothing is decoded. */
export function normalizeLocation(location: string): string {
  const bare = location.replace(/^file:(\/\/(localhost)?(?=\/))?/, '')
  if (SCHEME.test(bare)) return bare.replace(/\/+$/, '')
  return UNTIDY_PATH.test(bare) ? path.resolve(bare) : bare
}

/** How to record a location for other engines, some of which refuse a bare path. */
export const locationUri = (location: string): string => (SCHEME.test(location) ? location : `file://${location}`)

export const isRemote = (location: string): boolean => SCHEME.test(location)

/**
 * The storage of a location, and of whatever its files refer to. Without `s3` settings it is local alone, so that a
 * table's metadata cannot make a gateway use credentials that nobody gave it.
 */
export function storageFor(location: string, settings: StorageSettings = {}): Storage {
  const s3 = settings.s3 && s3Storage(settings.s3)
  const at = (place: string): Storage => {
    const scheme = SCHEME.exec(place)?.[1]
    if (scheme === undefined) return localStorage
    if (s3 && isS3(place)) return s3
    const reason = isS3(place) ? 'S3 storage is not configured' : `${scheme} storage is not supported`
    throw new SqlError('feature_not_supported', `cannot read "${place}": ${reason}`)
  }
  at(location)
  return {
    ...(s3 && { settings }),
    list: async (folder) => at(folder).list(folder),
    stat: async (file, signal) => at(file).stat(file, signal),
    read: async (file, range, options) => at(file).read(file, range, options),
    create: async (file, contents) => at(file).create(file, contents),
    adopt: async (file, localPath) => at(file).adopt(file, localPath),
    replace: async (file, contents) => at(file).replace(file, contents),
    remove: async (file) => at(file).remove(file),
    removeFolder: async (folder) => at(folder).removeFolder(folder),
    walk: async (folder) => at(folder).walk(folder),
  }
}

/** Hadoop has two more names for it. */
export const isS3 = (location: string): boolean => /^s3[an]?:\/\//i.test(location)

/** Tells a remote file's contents from all others. The files of an Iceberg table have no version, and never change. */
export function remoteIdentity({ location, version, bytes }: FileSource, settings: StorageSettings = {}): string {
  const { AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL } = process.env
  return JSON.stringify([settings.s3?.endpoint ?? AWS_ENDPOINT_URL_S3 ?? AWS_ENDPOINT_URL, location, bytes, version])
}
