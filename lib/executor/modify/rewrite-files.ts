// Compaction: some of a table's files are replaced by new ones with the same rows. It needs no session.

import { TYPES } from '../../common/types/index.js'
import { scanMarker } from '../../engine/dialect/index.js'
import { fieldsOf } from '../../engine/encoding/index.js'
import type { RowOrigin } from '../../engine/file-writer/index.js'
import type { WriteTarget } from '../../lake/catalog/index.js'
import {
  deletesFor,
  LOCATORS,
  locatorColumn,
  type Predicate,
  type ScanFile,
  type ScanPlan,
  scanOf,
} from '../../lake/table/index.js'
import type { Destination } from './destination.js'
import { runOnWorker, type WorkerAccess } from './given-rows.js'
import { planLocatedScan } from './located-table.js'
import { writeTable } from './write-table.js'

/** The data files that might have rows that match the filter, with a scan of all that they hold. */
export async function filesMatching(target: WriteTarget, filter: Predicate, signal: AbortSignal): Promise<RowOrigin> {
  const columns = [...Object.values(LOCATORS).map(locatorColumn), ...target.table.definition.columns]
  const { origin } = await planLocatedScan(target, { columns: columns.map(({ name }) => name), filter }, signal)
  // With their declared types, numerics come in one column each.
  return { ...origin, scan: { ...origin.scan, columns } }
}

/** Rewrites the files that have the `chosen` numbers among those of `filesMatching`, and applies their deletes. */
export async function rewriteFiles(
  destination: Destination,
  origin: RowOrigin,
  chosen: readonly number[],
  access: WorkerAccess,
): Promise<void> {
  const removed = chosen.map((number) => origin.files[number]?.path as string)
  const count = await countLiveRows(origin, chosen, access, destination.signal)
  const [table, scan] = [destination.target.table.definition.name, partOf(origin.scan, chosen)]
  await writeTable(destination, { kind: 'rewrite', origin, removed }, { kind: 'files', table, scan, count, access })
}

/** The manifests say how many rows a file without deletes has. The others are counted apart from their rewriting. */
async function countLiveRows(
  { scan, files }: RowOrigin,
  chosen: readonly number[],
  access: WorkerAccess,
  signal: AbortSignal,
): Promise<number> {
  const withDeletes = chosen.filter((number) => hasDeletes(scan, number))
  const recorded = (numbers: readonly number[]): number => numbers.reduce((sum, n) => sum + (files[n]?.rows ?? 0), 0)
  let rows = recorded(chosen) - recorded(withDeletes)
  if (withDeletes.length === 0) return rows
  const positions = { ...scan, fields: [LOCATORS.position], columns: [locatorColumn(LOCATORS.position)] }
  const scans = [{ plan: partOf(positions, withDeletes), names: ['c0'] }]
  const counting = { sql: `SELECT count(*) FROM (${scanMarker(0)})`, scans, calls: [], columns: [TYPES.int8] }
  for await (const batch of runOnWorker(counting, access, { signal })) {
    rows += Number(Buffer.from(fieldsOf(batch)[0]?.[0] ?? []).toString())
  }
  return rows
}

/** The scan of only the files that have these numbers. */
export function partOf(scan: ScanPlan, numbers: readonly number[]): ScanPlan {
  const files = numbers.map((number) => scan.files[number] as ScanFile)
  return { ...scan, ...scanOf(files, scan.columns.length), deletes: deletesFor(files, scan.deletes) }
}

export const hasDeletes = ({ files, deletes }: ScanPlan, number: number): boolean =>
  deletesFor([files[number] as ScanFile], deletes).length > 0
