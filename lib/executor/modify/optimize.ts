import { SqlError } from '../../common/errors/index.js'
import { type Format, type RowStream, TYPES } from '../../common/types/index.js'
import { type Fragment, scanMarker } from '../../engine/dialect/index.js'
import { DEFAULT_OUTPUT, fieldsOf } from '../../engine/encoding/index.js'
import type { RowOrigin } from '../../engine/file-writer/index.js'
import type { StatementCatalog } from '../../lake/catalog/index.js'
import { deletesFor, LOCATORS, locatorColumn, type ScanFile, type ScanPlan, scanOf } from '../../lake/table/index.js'
import { ACTIONS, scanRequests } from '../../planner/plan/index.js'
import { type ChangeExecution, evaluateConstants, type QueryExecution } from '../query/index.js'
import { checkUnchanged, LocatedTable } from './located-table.js'
import { type Destination, destinationOf, type FileWriter, publish, type WriteOfFiles } from './write-table.js'

/** A file of at least this share of the target size is large enough. */
const LARGE_ENOUGH = 0.75

/**
 * Rewrites the files that are small or have deletes, among those that a DELETE would read. That statement is never run:
 * it gives the table, the filter and the privilege. Returns the number of files that were replaced.
 */
export async function optimize(statement: ChangeExecution, transaction: StatementCatalog): Promise<number> {
  const { plan, table: analysed } = statement.analysis.change
  const target = await transaction.target(analysed)
  checkUnchanged(analysed, target)
  const [request, another] = scanRequests(plan, await evaluateConstants(plan, statement)).values()
  if (!request || another) throw new SqlError('feature_not_supported', 'cannot use a subquery in OPTIMIZE')
  const table = new LocatedTable(target)
  const columns = [...Object.values(LOCATORS).map(locatorColumn), ...analysed.columns].map(({ name }) => name)
  const destination = destinationOf(statement, transaction, target)
  await table.planScan({ columns, filter: request.filter }, destination.signal)
  const origin = table.origin as RowOrigin
  const chosen = worthRewriting(origin, destination)
  const scan = partOf(origin.scan, chosen)
  const fragment = {
    sql: `SELECT ${ACTIONS.INSERT}, CAST(NULL AS INTEGER), * FROM (${scanMarker(0)})`,
    scans: [{ plan: scan, names: columns.map((_, i) => `c${i}`) }],
    calls: [],
    columns: [],
  }
  statement.caller.resources?.expect(scan)
  const removed = chosen.map((number) => origin.files[number]?.path as string)
  const intent: WriteOfFiles = ({ added }) => ({ kind: 'rewrite', added, removed })
  const expected = await liveRows(chosen, origin, statement)
  const shape = { adds: true, deletes: false, returning: 0, faults: [], origin, expected }
  await publish(destination, shape, intent, async (fileWriter) => {
    await run(fragment, statement, fileWriter).next()
  })
  return removed.length
}

async function* run(fragment: Fragment, statement: QueryExecution, fileWriter?: FileWriter): RowStream {
  const job = { fragment, formats: fragment.columns.map((): Format => 'text'), output: DEFAULT_OUTPUT, fileWriter }
  const { workers, caller } = statement
  yield* workers.run({ ...job, signal: caller.signal, grant: await statement.admit(), callPostgres: async () => [] })
}

/** The manifests say how many rows a file without deletes has. The others are counted apart from their rewriting. */
async function liveRows(
  chosen: readonly number[],
  { scan, files }: RowOrigin,
  statement: QueryExecution,
): Promise<number> {
  const holed = chosen.filter((number) => hasDeletes(scan, number))
  const recorded = (numbers: readonly number[]): number => numbers.reduce((sum, n) => sum + (files[n]?.rows ?? 0), 0)
  let rows = recorded(chosen) - recorded(holed)
  if (holed.length === 0) return rows
  const plan = partOf({ ...scan, fields: [LOCATORS.position], columns: [locatorColumn(LOCATORS.position)] }, holed)
  const sql = `SELECT count(*) FROM (${scanMarker(0)})`
  const counting = { sql, scans: [{ plan, names: ['c0'] }], calls: [], columns: [TYPES.int8] }
  for await (const batch of run(counting, statement))
    rows += Number(Buffer.from(fieldsOf(batch)[0]?.[0] ?? []).toString())
  return rows
}

function partOf(scan: ScanPlan, numbers: readonly number[]): ScanPlan {
  const files = numbers.map((number) => scan.files[number] as ScanFile)
  return { ...scan, ...scanOf(files, scan.columns.length), deletes: deletesFor(files, scan.deletes) }
}

const hasDeletes = ({ files, deletes }: ScanPlan, number: number): boolean =>
  deletesFor([files[number] as ScanFile], deletes).length > 0

/** The numbers of the files. A small file that is alone in its partition has nothing to gain. */
function worthRewriting({ scan, files }: RowOrigin, { target, targetBytes }: Destination): number[] {
  const chosen: number[] = []
  const partitions = new Map<string, { small: number[]; rewritten: boolean }>()
  for (const [number, { specId, partition, bytes }] of files.entries()) {
    const key = JSON.stringify(partition.map((value) => (value === null ? null : String(value))))
    const group = partitions.get(key) ?? { small: [], rewritten: false }
    partitions.set(key, group)
    if (hasDeletes(scan, number) || specId !== target.spec['spec-id']) {
      chosen.push(number)
      group.rewritten = true
    } else if (bytes < LARGE_ENOUGH * targetBytes) group.small.push(number)
  }
  // Rows of an older spec may land in any partition.
  const respecified = files.some(({ specId }) => specId !== target.spec['spec-id'])
  const small = [...partitions.values()].flatMap(({ small, rewritten }) =>
    rewritten || respecified || small.length > 1 ? small : [],
  )
  return [...chosen, ...small].sort((a, b) => a - b)
}
