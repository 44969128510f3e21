import path from 'node:path'
import { SqlError } from '../errors/index.js'
import { localStorage } from './local.js'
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

export function storageFor(location: string): Storage {
  const scheme = SCHEME.exec(location)?.[1]
  if (scheme === undefined) return localStorage
  throw new SqlError('feature_not_supported', `cannot read "${location}": ${scheme} storage is not supported`)
}
