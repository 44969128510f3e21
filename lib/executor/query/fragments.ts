import { checkVectorBytes, MEMORY_PER_THREAD } from '../../common/limits/index.js'
import type { Format, RowBatch, RowStream } from '../../common/types/index.js'
import type { PostgresCall, WrittenFragment } from '../../engine/dialect/index.js'
import { DEFAULT_OUTPUT, type OutputSettings } from '../../engine/encoding/index.js'
import type { FragmentRun } from '../../engine/workers/index.js'
import type { EvaluationInput } from '../../postgres/embedded/index.js'
import { evaluate, type PostgresAccess, type QueryExecution, settingOf } from './execution.js'
import type { FallbackAllowance } from './fallback-allowance.js'

type FragmentOptions = Pick<FragmentRun, 'fileWriter' | 'copyReader'> &
  Readonly<{
    /** How many workers share its scan, for the trace. */
    pieces?: number
  }>

/** Runs a fragment on a worker, and answers its calls to PostgreSQL. */
export async function* runFragment(
  written: WrittenFragment,
  formats: readonly Format[] | 'binary',
  statement: QueryExecution,
  allowance: FallbackAllowance,
  { pieces, ...writing }: FragmentOptions = {},
): RowStream {
  const { fragment, calls } = written
  const { trace } = statement.caller
  const grant = await statement.admit()
  const traced = trace?.addFragment(written, pieces)
  // Only work that can be done twice reads copies, since one may prove damaged. Copies also change the order.
  const mayReadCopies =
    !writing.fileWriter &&
    !writing.copyReader &&
    !written.numbersRows &&
    (calls.length === 0 || fragment.readsFirst) &&
    grant.memory >= MEMORY_PER_THREAD &&
    settingOf(statement, 'data_cache') !== 'off'
  yield* statement.workers.run({
    ...writing,
    fragment,
    formats: formats === 'binary' ? fragment.columns.map(() => formats) : formats,
    output: formats === 'binary' ? DEFAULT_OUTPUT : await outputSettings(statement),
    signal: statement.caller.signal,
    grant,
    lease: mayReadCopies ? statement.dataCache?.lease(fragment.scans.map(({ plan }) => plan)) : undefined,
    resources: statement.caller.resources,
    reportKind: trace?.reportKind,
    onReport: (report) => traced?.reports.push(report),
    async callPostgres(index, rows) {
      const call = calls[index] as PostgresCall
      allowance.spend(rows.rows, call.cause)
      return computeInPostgres(call, rows, statement)
    },
  })
}

async function outputSettings(statement: PostgresAccess): Promise<OutputSettings> {
  const timeZone = settingOf(statement, 'timezone')
  return {
    timeZone,
    zoneFile: await statement.postgres.readZoneFile(timeZone),
    dateStyle: settingOf(statement, 'datestyle'),
    intervalStyle: settingOf(statement, 'intervalstyle'),
    extraFloatDigits: Number(settingOf(statement, 'extra_float_digits')),
    byteaOutput: settingOf(statement, 'bytea_output') === 'escape' ? 'escape' : 'hex',
  }
}

async function computeInPostgres(call: PostgresCall, rows: RowBatch, statement: QueryExecution): Promise<RowBatch[]> {
  async function* vector(): RowStream {
    yield rows
  }
  const columns = call.arguments.map((type, i) => ({ name: `a${i}`, type }))
  const input: EvaluationInput = { kind: 'temporary', name: 'vector', columns, rows: vector() }
  const { memory } = await statement.admit()
  const results: RowBatch[] = []
  let bytes = 0
  // A table that has just been filled is read in the order in which it was.
  for await (const batch of evaluate(statement, `select ${call.sql} from pg_temp.vector`, ['binary'], [input])) {
    bytes += batch.bytes.length
    checkVectorBytes(bytes, memory)
    results.push(batch)
  }
  return results
}
