import { SqlError } from '../../common/errors/index.js'
import type { RowOrigin } from '../../engine/file-writer/index.js'
import type { StatementCatalog } from '../../lake/catalog/index.js'
import { scanRequests } from '../../planner/plan/index.js'
import { type ChangeExecution, evaluateConstants } from '../query/index.js'
import { type Destination, destinationOf, targetOf } from './destination.js'
import { filesMatching, hasDeletes, partOf, rewriteFiles } from './rewrite-files.js'

/** A file of at least this share of the target size is large enough. */
const LARGE_ENOUGH = 0.75

/**
 * Rewrites the files that are small or have deletes, among those that a deletion would read. The deletion is never run:
 * it gives the table, the filter and the privilege.
 */
export async function optimize(deletion: ChangeExecution, transaction: StatementCatalog): Promise<void> {
  const { plan, table } = deletion.analysis.change
  const target = await targetOf(table, transaction)
  const [request, another] = scanRequests(plan, await evaluateConstants(plan, deletion)).values()
  if (!request || another) throw new SqlError('feature_not_supported', 'cannot use a subquery in OPTIMIZE')
  const destination = destinationOf(deletion, transaction, target)
  const origin = await filesMatching(target, request.filter, destination.signal)
  const chosen = worthRewriting(origin, destination)
  deletion.caller.resources?.expect(partOf(origin.scan, chosen))
  await rewriteFiles(destination, origin, chosen, { workers: deletion.workers, grant: await deletion.admit() })
}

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
