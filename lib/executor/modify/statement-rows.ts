// Rows that a running statement computes. They are checked against the table's rules on their way to the files.

import type { Format } from '../../common/types/index.js'
import type { WrittenFragment } from '../../engine/dialect/index.js'
import type { WrittenFiles } from '../../engine/file-writer/index.js'
import type { FragmentRun } from '../../engine/workers/index.js'
import type { Change } from '../../planner/plan/index.js'
import { Spool } from '../../postgres/embedded/index.js'
import { allowanceOf, FallbackAllowance, type Placement, type QueryExecution, runFragment } from '../query/index.js'
import { computedRows, rowTypesOf, storedTypes } from './computed-rows.js'
import { type FileLayout, type RowChecks, withFileWriter } from './file-layout.js'
import { writeBatchRows } from './given-rows.js'

/** The rows of a change's plan. RETURNING's columns go to `returned`, in `formats`. */
export type PlanRows = Readonly<{
  kind: 'plan'
  change: Change
  placement: Placement
  execution: QueryExecution
  formats: readonly Format[]
  returned: Spool
}>

/** The rows of an INSERT's plan, with the bytes of a COPY in the place of its one scan. */
export type CopyRows = Readonly<{
  kind: 'copy'
  change: Change
  written: WrittenFragment
  execution: QueryExecution
  /** Called once all is ready for the bytes. */
  openReader(): NonNullable<FragmentRun['copyReader']>
}>

function checksOf(change: Change): RowChecks {
  return { returning: change.returning, faults: change.faults, rowTypes: rowTypesOf(change) }
}

export function writePlanRows(rows: PlanRows, layout: FileLayout, signal: AbortSignal): Promise<WrittenFiles> {
  switch (rows.placement.kind) {
    case 'engine':
      return writeFromEngine(rows, rows.placement.written, layout)
    case 'postgres':
      return writeFromPostgres(rows, layout, signal)
  }
}

/** One worker computes, checks and writes the rows, and only RETURNING's columns leave it. */
function writeFromEngine(
  { change, execution, formats, returned }: PlanRows,
  { fragment, calls }: WrittenFragment,
  layout: FileLayout,
): Promise<WrittenFiles> {
  const written = { fragment: { ...fragment, columns: fragment.columns.slice(storedTypes(change).length) }, calls }
  return withFileWriter(layout, checksOf(change), async (fileWriter) => {
    const rows = runFragment(written, formats, execution, allowanceOf(execution), { fileWriter })
    for await (const batch of rows) returned.push(batch)
  })
}

async function writeFromPostgres(
  { change, placement, execution, formats, returned }: PlanRows,
  layout: FileLayout,
  signal: AbortSignal,
): Promise<WrittenFiles> {
  const spool = new Spool()
  try {
    const access = { workers: execution.workers, grant: await execution.admit() }
    for await (const batch of computedRows(change, placement, execution, formats, returned)) spool.push(batch)
    return await writeBatchRows({ kind: 'batches', batches: spool.batches(), change, access }, layout, signal)
  } finally {
    spool.close()
  }
}

export function writeCopyRows(
  { change, written: { fragment, calls }, execution, openReader }: CopyRows,
  layout: FileLayout,
): Promise<WrittenFiles> {
  const written = { fragment: { ...fragment, scans: [], columns: [] }, calls }
  // A load has no other way to be written, so it gets all the help from PostgreSQL that it needs.
  const allowance = new FallbackAllowance(Number.POSITIVE_INFINITY)
  return withFileWriter(layout, { ...checksOf(change), copiesTo: change.table.name }, (fileWriter) =>
    runFragment(written, [], execution, allowance, { fileWriter, copyReader: openReader() }).next(),
  )
}
