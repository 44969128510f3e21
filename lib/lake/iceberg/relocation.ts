import { normalizeLocation } from '../storage/index.js'
import { ORIGIN } from '../table/index.js'
import type { TableMetadata } from './metadata.js'

/** One table's files are often recorded with and without a scheme, a host or a leading `./`. */
const pathOf = (location: string): string =>
  location
    .replace(ORIGIN, '')
    .replace(/\/+/g, '/')
    .replace(/^\.?\/|\/$/g, '')

/**
 * Gives the place of a file that a table's metadata names. In a table that was copied or moved to `root`, what lay
 * within its old location has moved with it. The files of a table that is registered in a catalog are where it says.
 */
export function relocator(metadata: TableMetadata, root: string, isRegistered = false): (recorded: string) => string {
  if (isRegistered) return normalizeLocation
  // The manifest lists show where the table was when each was written, which `location` may no longer say.
  const homes = (metadata.snapshots ?? []).flatMap((snapshot) => {
    const home = /^(.+)\/metadata\/[^/]+$/.exec(snapshot['manifest-list'] ?? snapshot.manifests?.[0] ?? '')?.[1]
    return home ?? []
  })
  const elsewhere = [...new Set([metadata.location, ...homes])].filter((home) => normalizeLocation(home) !== root)
  const prefixes = elsewhere.map((home) => `${pathOf(home)}/`).sort((a, b) => b.length - a.length)
  return (recorded) => {
    const location = normalizeLocation(recorded)
    if (prefixes.length === 0 || location.startsWith(`${root}/`)) return location
    const path = pathOf(recorded)
    const prefix = prefixes.find((home) => path.startsWith(home))
    return prefix ? `${root}/${path.slice(prefix.length)}` : location
  }
}
