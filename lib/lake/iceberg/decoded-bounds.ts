import { LRUCache } from 'lru-cache'
import type { Bounds, Field } from '../table/index.js'
import type { LiveFile } from './live-entries.js'
import { columnBounds } from './pruning.js'

/** Roughly, in memory. */
const BOUNDS_BYTES = 150

/** By manifest and column, then by row. Few columns are ever asked about, and those again and again. */
const decoded = new LRUCache<string, Bounds[]>({ maxSize: 128 << 20 })

/** `columnBounds` with a memory, for going through files in the order of their manifests. */
export function boundsReader(): (file: LiveFile, field: Field) => Bounds {
  let manifest: LiveFile['manifest'] | undefined
  const columns = new Map<Field, Bounds[]>()
  return (file, field) => {
    if (file.manifest !== manifest) columns.clear()
    manifest = file.manifest
    let column = columns.get(field)
    if (!column) {
      const key = `${manifest.id} ${field.id} ${JSON.stringify(field.type)}`
      column = decoded.get(key) ?? new Array<Bounds>(manifest.rows)
      decoded.set(key, column, { size: column.length * BOUNDS_BYTES })
      columns.set(field, column)
    }
    column[file.row] ??= columnBounds(file, field)
    return column[file.row] as Bounds
  }
}
