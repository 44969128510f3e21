// The table writer. Every data file and delete file that Lakewire makes comes from here.

import { randomUUID } from 'node:crypto'
import fs from 'node:fs/promises'
import os from 'node:os'
import path from 'node:path'
import type { RowOrigin, WrittenFiles } from '../../engine/file-writer/index.js'
import type { NewFile, Write } from '../../lake/iceberg/index.js'
import { locationUri, mapConcurrently } from '../../lake/storage/index.js'
import { OWN_FILE_PREFIX, type Predicate } from '../../lake/table/index.js'
import { type Destination, refuseEncrypted } from './destination.js'
import type { FileLayout } from './file-layout.js'
import { type WriteSource, writeRows } from './write-source.js'

/** What the rows do to the table. */
export type WriteMode =
  | Readonly<{ kind: 'append' }>
  | Readonly<{ kind: 'overwrite' }>
  /**
   * They delete rows of `origin`, and with `adds` they come with new values. Other writers conflict with them by adding
   * rows that match `filter`.
   */
  | Readonly<{ kind: 'delta'; adds: boolean; origin: RowOrigin | undefined; filter: Predicate | undefined }>
  /** They are the live rows of the removed files, which are among those of `origin`. */
  | Readonly<{ kind: 'rewrite'; origin: RowOrigin; removed: readonly string[] }>

/**
 * Has a worker write the rows to files, stores those, and adds them to the transaction. Returns the number of rows.
 * A failure leaves no file behind.
 */
export async function writeTable(destination: Destination, mode: WriteMode, rows: WriteSource): Promise<number> {
  const { transaction, target, signal } = destination
  refuseEncrypted(target)
  const scratch = await fs.mkdtemp(path.join(os.tmpdir(), 'lakewire-write-'))
  try {
    const written = await writeRows(rows, layoutOf(destination, mode, scratch), signal)
    await store(written.added, scratch, destination)
    const write = icebergWriteOf(mode, { ...written, added: written.added.map(withBuffers) })
    if (write) await transaction.apply({ kind: 'write', target, write })
    return written.rows
  } finally {
    // A worker that has been stopped may still be making a file.
    await fs.rm(scratch, { recursive: true, force: true, maxRetries: 5 })
  }
}

function layoutOf({ target, targetBytes }: Destination, mode: WriteMode, scratch: string): FileLayout {
  const { formatVersion, schema, fields, spec, sortOrder, properties } = target
  const prefix = (fields.some(({ companion }) => companion) ? OWN_FILE_PREFIX : '') + randomUUID()
  const place = { scratch, destination: locationUri(target.dataFolder), prefix, targetBytes }
  const layout = { ...place, formatVersion, schema, fields, spec, sortOrder, properties }
  switch (mode.kind) {
    case 'append':
    case 'overwrite':
      return { ...layout, adds: true, deletes: false }
    case 'delta':
      return { ...layout, adds: mode.adds, deletes: true, origin: mode.origin }
    case 'rewrite':
      return { ...layout, adds: true, deletes: false, origin: mode.origin }
  }
}

/** The Iceberg write that the files amount to. Undefined if it would change nothing. */
function icebergWriteOf(mode: WriteMode, written: WrittenFiles): Write | undefined {
  const { added, removed, deletedFrom } = written
  switch (mode.kind) {
    case 'append':
      return added.length > 0 ? { kind: 'append', added } : undefined
    case 'overwrite':
      return { kind: 'overwrite', added }
    case 'delta': {
      const { filter } = mode
      const onlyAppends = removed.length + deletedFrom.length === 0 && !(filter && added.length > 0)
      return onlyAppends
        ? icebergWriteOf({ kind: 'append' }, written)
        : { kind: 'delta', added, removed, deletedFrom, filter }
    }
    case 'rewrite':
      return { kind: 'rewrite', added, removed: mode.removed }
  }
}

/** A Buffer arrives from another thread as a plain Uint8Array. */
function withBuffers({ specId, file }: NewFile): NewFile {
  const [lower_bounds, upper_bounds] = [file.lower_bounds, file.upper_bounds].map((bounds) =>
    bounds?.map(({ key, value }) => ({ key, value: Buffer.from(value) })),
  )
  return { specId, file: { ...file, lower_bounds, upper_bounds } }
}

async function store(files: readonly NewFile[], scratch: string, { target, signal }: Destination): Promise<void> {
  const { storage, dataFolder } = target
  const names = files.map(({ file }) => path.basename(file.file_path))
  const failures: unknown[] = []
  // Every upload must have ended before any is taken back.
  await mapConcurrently(names, async (name) => {
    if (failures.length > 0 || signal.aborted) return
    await storage.adopt(`${dataFolder}/${name}`, path.join(scratch, name)).catch((error) => failures.push(error))
  })
  if (failures.length === 0 && !signal.aborted) return
  await mapConcurrently(names, (name) => storage.remove(`${dataFolder}/${name}`).catch(() => {}))
  throw failures[0] ?? signal.reason
}
