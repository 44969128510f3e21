import { isDeepStrictEqual } from 'node:util'
import { SqlError } from '../../common/errors/index.js'
import { MEGABYTE, parseSize } from '../../common/limits/index.js'
import type { StatementCatalog, WriteTarget } from '../../lake/catalog/index.js'
import type { TableDefinition } from '../../lake/table/index.js'
import { type PostgresAccess, settingOf, type TrackedCaller } from '../query/index.js'

/** Where one write goes: a version of a table, in a transaction. */
export type Destination = Readonly<{
  transaction: StatementCatalog
  target: WriteTarget
  /** The size that files aim at. */
  targetBytes: number
  signal: AbortSignal
}>

const DEFAULT_FILE_BYTES = 256 * MEGABYTE

/** The version of a table that a statement is to change. */
export async function targetOf(analysed: TableDefinition, transaction: StatementCatalog): Promise<WriteTarget> {
  const target = await transaction.target(analysed)
  checkUnchanged(analysed, target)
  return target
}

/** A table can change between the analysis of a statement and its start. */
export function checkUnchanged(analysed: TableDefinition, { table }: WriteTarget): void {
  const shapeOf = ({ columns }: TableDefinition): unknown => columns.map(({ name, type }) => [name, type])
  if (isDeepStrictEqual(shapeOf(analysed), shapeOf(table.definition))) return
  throw new SqlError('serialization_failure', `table "${analysed.name}" changed while the statement was starting`, {
    hint: 'Run the statement again.',
  })
}

export function destinationOf(
  execution: PostgresAccess,
  transaction: StatementCatalog,
  target: WriteTarget,
): Destination {
  // Buffered rows are written long after their INSERT has ended, which is too late to refuse it.
  refuseEncrypted(target)
  refuseWithoutColumns(target)
  const sizes = [settingOf(execution, 'parquet_file_size'), target.properties['write.target-file-size-bytes'] ?? '']
  const targetBytes = sizes.map((size) => parseSize(size, 0)).find(Boolean) ?? DEFAULT_FILE_BYTES
  return { transaction, target, targetBytes, signal: execution.caller.signal }
}

export function refuseEncrypted({ properties, table }: WriteTarget): void {
  if (!properties['encryption.key-id']) return
  throw new SqlError('feature_not_supported', `cannot write to table "${table.definition.name}": it is encrypted`)
}

function refuseWithoutColumns({ table: { definition } }: WriteTarget): void {
  if (definition.columns.length > 0) return
  throw new SqlError('feature_not_supported', `cannot write to table "${definition.name}": it has no columns`, {
    detail: 'A Parquet file needs at least one column.',
  })
}

/** Counts rows on their way to files towards the statement's estimate of memory. */
export function expectRows({ resources }: TrackedCaller, { fields }: WriteTarget, rows: number): void {
  resources?.expect({ bytes: 0, rows, columns: fields })
}
