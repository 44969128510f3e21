import type { FileWriterPlan, WrittenFiles } from '../../engine/file-writer/index.js'
import type { FragmentRun } from '../../engine/workers/index.js'

/** The part of a file writer's plan that depends on where the rows come from. */
export type RowChecks = Pick<FileWriterPlan, 'returning' | 'faults' | 'rowTypes' | 'copiesTo'>

/** The rest of that plan: the table's format, and where the files go. */
export type FileLayout = Omit<FileWriterPlan, keyof RowChecks>

/** For rows that have passed their checks, and have no columns for RETURNING. */
export const NO_CHECKS: RowChecks = { returning: 0, faults: [] }

/** Gives `run` a file writer to attach to its fragment, and returns the files that the worker reports. */
export async function withFileWriter(
  layout: FileLayout,
  checks: RowChecks,
  run: (fileWriter: NonNullable<FragmentRun['fileWriter']>) => Promise<unknown>,
): Promise<WrittenFiles> {
  const reports: WrittenFiles[] = []
  await run({ plan: { ...layout, ...checks }, done: (written) => reports.push(written) })
  const [written] = reports
  if (!written) throw new Error('the worker did not report its files')
  return written
}
