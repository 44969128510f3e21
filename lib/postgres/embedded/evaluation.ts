import type { RowBatch, RowStream, SessionContext } from '../../common/types/index.js'
import type { SystemSchemaVisibility } from '../analyzer/index.js'
import type { CatalogVersions } from './catalog-versions.js'
import type { Caller, Evaluation, EvaluationInput, InputTarget } from './embedded-postgres.js'
import type { PostgresInstance } from './instance.js'
import type { InstancePool } from './instance-pool.js'
import type { LongEvaluations } from './long-evaluations.js'
import type { EvaluationReply } from './requests.js'
import { Spool } from './spool.js'

type Spooled = Readonly<{ target: InputTarget; spool: Spool }>

const LOAD_BYTES = 2 ** 20

/**
 * Inputs are gathered before an instance is taken, since making them may need one too. The result is gathered before
 * any of it is given out, so that a slow reader holds no instance.
 */
export async function* evaluateOn(
  { pool, long, versions }: Readonly<{ pool: InstancePool; long: LongEvaluations; versions: CatalogVersions }>,
  { inputs = [], ...query }: Evaluation,
  caller: Caller,
): RowStream {
  const { context, events, signal } = caller
  const { snapshot } = await versions.for(caller)
  let result = new Spool()

  async function attempt(instance: PostgresInstance, spooled: readonly Spooled[]): Promise<EvaluationReply> {
    for (const input of spooled) await load(instance, input, context, query.systemSchema)
    signal.throwIfAborted()
    result.close()
    result = new Spool()
    instance.onRows = (batch) => result.push(batch)
    return instance.ask('evaluate', { ...query, memory: caller.memoryLimit }, context)
  }

  try {
    const { rows, notices, assignments, signals } = await withSpooled(inputs, signal, (spooled) =>
      long.run(query.isLong ?? false, signal, (watch) =>
        pool.use((instance) => attempt(instance, spooled).finally(watch?.(instance)), signal, snapshot, !watch),
      ),
    )
    for (const each of signals) events.signalBackend(...each)
    for (const notice of notices) events.notice(notice)
    for (const assignment of assignments) await events.setConfig(...assignment)
    for (const batch of result.batches()) {
      yield batch
      signal.throwIfAborted()
    }
    if (rows) yield rows
  } finally {
    result.close()
  }
}

async function withSpooled<Result>(
  inputs: readonly EvaluationInput[],
  signal: AbortSignal,
  use: (spooled: readonly Spooled[]) => Promise<Result>,
): Promise<Result> {
  const spooled = inputs.map(({ rows, ...target }) => ({ rows, target, spool: new Spool() }))
  try {
    for (const { rows, spool } of spooled) {
      for await (const batch of rows) {
        signal.throwIfAborted()
        spool.push(batch)
      }
    }
    return await use(spooled)
  } finally {
    for (const { spool } of spooled) spool.close()
    await Promise.allSettled(spooled.map(({ rows }) => rows.return()))
  }
}

async function load(
  instance: PostgresInstance,
  { target, spool }: Spooled,
  context: SessionContext,
  systemSchema: SystemSchemaVisibility | undefined,
): Promise<void> {
  await instance.ask('openInput', target, context, systemSchema)
  for (const batches of groupsOf(spool)) await instance.ask('load', batches)
}

function* groupsOf(spool: Spool): Generator<RowBatch[], void, undefined> {
  let group: RowBatch[] = []
  let bytes = 0
  for (const batch of spool.batches()) {
    group.push(batch)
    bytes += batch.bytes.length
    if (bytes < LOAD_BYTES) continue
    yield group
    group = []
    bytes = 0
  }
  if (group.length > 0) yield group
}
