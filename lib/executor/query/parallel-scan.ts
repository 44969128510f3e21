import { SqlError } from '../../common/errors/index.js'
import { divided, MEMORY_PER_THREAD, parseSize, type ResourceGrant } from '../../common/limits/index.js'
import type { RowBatch, RowStream } from '../../common/types/index.js'
import type { Fragment } from '../../engine/dialect/index.js'
import { splitScan } from '../../engine/scan/index.js'
import type { ScanPlan } from '../../lake/table/index.js'
import { expressionsOf, hasSubquery, type Plan } from '../../planner/plan/index.js'
import { type QueryExecution, settingOf } from './execution.js'

/** A worker that read copies would find out that these are too many to hold back, and start again. */
const TOO_MANY_TO_HOLD = 200_000

/**
 * A worker encodes its rows on one thread, so a large scan whose rows all go to the client is split over several. Its
 * rows then come in no fixed order. Any other plan is run as it is.
 */
export async function* runInParallel(
  plan: Plan,
  fragment: Fragment,
  given: QueryExecution,
  run: (fragment: Fragment, statement: QueryExecution, pieces: number) => RowStream,
): RowStream {
  const [scan] = fragment.scans
  const statement =
    (scan?.plan.rows ?? 0) > TOO_MANY_TO_HOLD && givesEveryRow(plan) ? { ...given, dataCache: undefined } : given
  const pieces = scan && isPlainScan(plan) ? piecesOf(scan.plan, statement, await statement.admit()) : []
  if (!scan || pieces.length < 2) return yield* run(fragment, statement, 1)
  const stop = new AbortController()
  const caller = { ...statement.caller, signal: AbortSignal.any([statement.caller.signal, stop.signal]) }
  const admit = async (): Promise<ResourceGrant> => divided(await statement.admit(), pieces.length)
  const streams = pieces.map((piece) =>
    run({ ...fragment, scans: [{ ...scan, plan: piece }] }, { ...statement, caller, admit }, pieces.length),
  )
  yield* interleaved(streams, stop)
}

/** How many workers a plan would get, given memory enough. */
export function expectedPieces(plan: Plan, { scans: [scan] }: Fragment, statement: QueryExecution): number {
  const grant = { memory: Infinity, threads: Number(settingOf(statement, 'threads')) || undefined }
  return scan && isPlainScan(plan) ? Math.max(piecesOf(scan.plan, statement, grant).length, 1) : 1
}

/** No more than there are threads for, or memory. */
function piecesOf(
  scan: ScanPlan,
  statement: QueryExecution,
  { memory, threads = Infinity }: ResourceGrant,
): ScanPlan[] {
  const count = Math.min(statement.workers.parallelism, threads, Math.floor(memory / (2 * MEMORY_PER_THREAD)))
  const smallest = parseSize(settingOf(statement, 'worker_split_size'), scan.bytes)
  return count < 2 || !smallest ? [scan] : splitScan(scan, Math.max(smallest, Math.ceil(scan.bytes / count)))
}

function isPlainScan(plan: Plan): boolean {
  if (plan.kind !== 'project' && plan.kind !== 'filter' && plan.kind !== 'barrier') return plan.kind === 'scan'
  return !expressionsOf(plan).some(hasSubquery) && isPlainScan(plan.input)
}

const givesEveryRow = (plan: Plan): boolean =>
  plan.kind === 'project' ? givesEveryRow(plan.input) : plan.kind === 'scan'

type PulledBatch = Readonly<{ stream: RowStream } & ({ result: IteratorResult<RowBatch, void> } | { error: unknown })>

/** Each stream is at most one batch ahead of the reader. */
async function* interleaved(streams: readonly RowStream[], stop: AbortController): RowStream {
  // Promise.race would keep every batch for as long as the slowest stream is silent.
  const arrivals: PulledBatch[] = []
  let wake = (): void => {}
  const arrive = (arrival: PulledBatch): void => {
    arrivals.push(arrival)
    wake()
  }
  const pull = (stream: RowStream): void =>
    void stream.next().then(
      (result) => arrive({ stream, result }),
      (error) => arrive({ stream, error }),
    )
  streams.forEach(pull)
  try {
    for (let open = streams.length; open > 0; ) {
      if (arrivals.length === 0) await new Promise<void>((resolve) => (wake = resolve))
      const arrival = arrivals.shift() as PulledBatch
      if ('error' in arrival) throw arrival.error
      if (arrival.result.done) open--
      else {
        pull(arrival.stream)
        yield arrival.result.value
      }
    }
  } finally {
    stop.abort(new SqlError('query_canceled', 'the query has ended'))
    await Promise.allSettled(streams.map((stream) => stream.return()))
  }
}
