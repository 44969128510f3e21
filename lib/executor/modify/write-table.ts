import { randomUUID } from 'node:crypto'
import fs from 'node:fs/promises'
import os from 'node:os'
import path from 'node:path'
import { SqlError } from '../../common/errors/index.js'
import { MEGABYTE, parseSize } from '../../common/limits/index.js'
import type { FileWriterPlan, WrittenFiles } from '../../engine/file-writer/index.js'
import type { FragmentRun } from '../../engine/workers/index.js'
import type { StatementCatalog, WriteTarget } from '../../lake/catalog/index.js'
import type { NewFile, Write } from '../../lake/iceberg/index.js'
import { locationUri, mapConcurrently } from '../../lake/storage/index.js'
import { type QueryExecution, settingOf } from '../query/index.js'

/** One write to one table. */
export type Destination = Readonly<{
  transaction: StatementCatalog
  target: WriteTarget
  targetBytes: number
  signal: AbortSignal
}>

const DEFAULT_FILE_BYTES = 256 * MEGABYTE

function refuseEncrypted({ properties, table }: WriteTarget): void {
  if (!properties['encryption.key-id']) return
  throw new SqlError('feature_not_supported', `cannot write to table "${table.definition.name}": it is encrypted`)
}

export function destinationOf(
  statement: QueryExecution,
  transaction: StatementCatalog,
  target: WriteTarget,
): Destination {
  // An INSERT's rows may be published long after it has ended.
  refuseEncrypted(target)
  const sizes = [settingOf(statement, 'parquet_file_size'), target.properties['write.target-file-size-bytes'] ?? '']
  const targetBytes = sizes.map((size) => parseSize(size, 0)).find(Boolean) ?? DEFAULT_FILE_BYTES
  return { transaction, target, targetBytes, signal: statement.caller.signal }
}

/** Counts rows on their way to files towards the statement's estimate of memory. */
export function expectRows({ caller }: QueryExecution, { fields }: WriteTarget, rows: number): void {
  caller.resources?.expect({ bytes: 0, rows, columns: fields })
}

/** What a sink needs to know of its rows. */
export type RowShape = Pick<
  FileWriterPlan,
  'adds' | 'deletes' | 'returning' | 'faults' | 'rowTypes' | 'origin' | 'copiesTo'
> &
  Readonly<{
    /** How many there must be, where that is known beforehand. */
    expected?: number
  }>

export type FileWriter = NonNullable<FragmentRun['fileWriter']>

/** The write that the files amount to. Undefined if it would change nothing. */
export type WriteOfFiles = (written: WrittenFiles) => Write | undefined

export const appending: WriteOfFiles = ({ added }) => (added.length > 0 ? { kind: 'append', added } : undefined)

/**
 * Lends a sink to `run`, stores the files that it wrote, and adds them to the transaction. Returns the number of rows.
 * After a failure there is no trace of the files.
 */
export async function publish(
  destination: Destination,
  shape: RowShape,
  intent: WriteOfFiles,
  run: (fileWriter: FileWriter) => Promise<void>,
): Promise<number> {
  const { transaction, target, targetBytes } = destination
  const { formatVersion, schema, fields, spec, sortOrder, properties } = target
  refuseEncrypted(target)
  const scratch = await fs.mkdtemp(path.join(os.tmpdir(), 'lakewire-write-'))
  try {
    const place = { scratch, destination: locationUri(target.dataFolder), prefix: randomUUID(), targetBytes }
    const plan = { ...shape, ...place, formatVersion, schema, fields, spec, sortOrder, properties }
    const results: WrittenFiles[] = []
    await run({ plan, done: (written) => results.push(written) })
    const [written] = results
    if (!written) throw new Error('the worker did not report its files')
    if (written.rows !== (shape.expected ?? written.rows)) {
      throw new SqlError('data_corrupted', `could not rewrite table "${target.table.definition.name}"`, {
        detail: `Its files should have ${shape.expected} rows, but gave ${written.rows}.`,
      })
    }
    await store(written, scratch, destination)
    const write = intent({ ...written, added: written.added.map(withBuffers) })
    if (write) await transaction.apply({ kind: 'write', target, write })
    return written.rows
  } finally {
    // A worker that has been stopped may still be making a file.
    await fs.rm(scratch, { recursive: true, force: true, maxRetries: 5 })
  }
}

/** A Buffer arrives from another thread as a plain Uint8Array. */
function withBuffers({ specId, file }: NewFile): NewFile {
  const [lower_bounds, upper_bounds] = [file.lower_bounds, file.upper_bounds].map((bounds) =>
    bounds?.map(({ key, value }) => ({ key, value: Buffer.from(value) })),
  )
  return { specId, file: { ...file, lower_bounds, upper_bounds } }
}

async function store({ added }: WrittenFiles, scratch: string, { target, signal }: Destination): Promise<void> {
  const { storage, dataFolder } = target
  const names = added.map(({ file }) => path.basename(file.file_path))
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
