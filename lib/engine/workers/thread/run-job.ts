import duckdb, { type DataChunk, type Result } from '@duckdb/node-bindings'
import { isRemote } from '../../../lake/storage/index.js'
import type { CopySizes } from '../../data-cache/index.js'
import { type Fragment, fillScans } from '../../dialect/index.js'
import { RowEncoder } from '../../encoding/index.js'
import { clearFileWriter, type WrittenFiles, writeFiles } from '../../file-writer/index.js'
import { bytesOf, type Copies, type OpenScan, openScan } from '../../scan/index.js'
import type { ScanReport } from '../../trace/index.js'
import { damageError, mayBeDamage } from '../engine-errors.js'
import type { Job, WorkerMessage } from '../messages.js'
import { type Engine, hasRows } from './engine.js'
import { type Measured, QuickRuns } from './profiler.js'
import { type Send, withCopies } from './with-copies.js'

/** A job may leave peaks that the next would not pass. A longer one can afford the milliseconds of a new connection. */
const LONG_JOB_MILLIS = 500

const quickRuns = new QuickRuns()

/** Runs a fragment to its end or until the signal stops it, and leaves the engine ready for the next. */
export async function runJob(
  engine: Engine,
  given: Job,
  send: Send,
  report: (report: WorkerMessage) => void,
  signal: AbortSignal,
): Promise<WrittenFiles | undefined> {
  const shape = given.reportKind === 'profile' && QuickRuns.shapeOf(given.fragment)
  const job = shape && quickRuns.areEnough(shape) ? { ...given, reportKind: undefined } : given
  await engine.prepareFor(job, signal)
  const onCopies = (sizes: CopySizes): void => report({ kind: 'copies', sizes })
  const start = performance.now()
  try {
    return await withCopies(engine, job, send, onCopies, (to, copies) =>
      runOnce(engine, job, to, report, signal, copies),
    )
  } finally {
    const millis = performance.now() - start
    if (shape) quickRuns.note(shape, millis)
    if (given.reportKind && millis > LONG_JOB_MILLIS) engine.renewConnection()
    else if (given.reportKind) engine.renewConnectionWhenIdle()
  }
}

async function runOnce(
  engine: Engine,
  job: Job,
  send: Send,
  report: (report: WorkerMessage) => void,
  signal: AbortSignal,
  copies?: Copies,
): Promise<WrittenFiles | undefined> {
  const scans: OpenScan[] = []
  let written: WrittenFiles | undefined
  let measured: Measured = {}
  const stream = (sql: string): Promise<void> => streamRows(engine, sql, job, send)
  const run = async (queries: readonly string[]): Promise<void> => {
    const sql = fillScans(job.fragment.sql, queries)
    const { fileWriter } = job
    // The file writer runs many statements, of which one holds the fragment.
    const measure = (ran: string): void => {
      if (job.reportKind && ran.includes(sql)) measured = engine.profiler.take()
    }
    if (job.reportKind === 'plan') measured = { tree: await engine.explain(sql) }
    else if (fileWriter)
      written = await engine.inTurn(() => writeFiles(sql, fileWriter, engine.connection, signal, stream, measure))
    else await stream(sql).then(() => measure(sql))
  }
  try {
    await interruptibly(engine, signal, async () => {
      signal.throwIfAborted()
      for (const { plan, names } of job.fragment.scans) {
        scans.push(await openScan(plan, names, engine.connection, signal, copies))
      }
      try {
        await (job.copyReader
          ? engine.copyReaders.with(job.copyReader, (sql) => run([sql]))
          : run(scans.map((scan) => scan.sql)))
      } catch (error) {
        if (!copies && mayBeDamage(error)) await findDamage(engine, job.fragment, error, signal)
        throw error
      }
    })
    return written
  } finally {
    for (const scan of scans) await scan.close()
    if (job.fileWriter) await clearFileWriter(engine.connection)
    if (job.reportKind) engine.profiler.clear()
    report({ kind: 'report', report: { ...measured, scans: scanReports(scans, job.fragment, copies) } })
  }
}

function scanReports(scans: readonly OpenScan[], fragment: Fragment, copies?: Copies): ScanReport[] {
  return scans.map(({ sql, traffic }, i) => {
    const report = { sql, ...traffic, localBytes: 0, copiedFiles: 0, copiedBytes: 0 }
    for (const file of fragment.scans[i]?.plan.files ?? []) {
      const { location } = file.source
      if (copies?.has(location)) {
        report.copiedFiles++
        report.copiedBytes += bytesOf(file)
      } else if (!isRemote(location)) report.localBytes += bytesOf(file)
    }
    return report
  })
}

/** DuckDB forgets an interrupt when it starts a statement, so it is repeated until the work has ended. */
async function interruptibly(engine: Engine, signal: AbortSignal, work: () => Promise<void>): Promise<void> {
  let timer: NodeJS.Timeout | undefined
  const interrupt = (): void => {
    engine.interrupt()
    timer = setTimeout(interrupt, 2)
  }
  signal.addEventListener('abort', interrupt)
  try {
    await work()
  } finally {
    signal.removeEventListener('abort', interrupt)
    clearTimeout(timer)
  }
}

function encoderOf(result: Result, { fragment, formats, output }: Job): RowEncoder {
  const count = duckdb.column_count(result)
  // DuckDB cannot select nothing, so rows without columns come with one to ignore.
  if (count !== Math.max(fragment.columns.length, 1)) {
    throw new Error(`the engine gave ${count} columns for ${fragment.columns.length}`)
  }
  const columns = fragment.columns.map((type, i) => ({
    engineType: duckdb.column_logical_type(result, i),
    type,
    format: formats[i] ?? 'text',
  }))
  return new RowEncoder(columns, output)
}

async function streamRows(engine: Engine, sql: string, job: Job, send: Send): Promise<void> {
  const result = await engine.stream(sql)
  try {
    const encoder = encoderOf(result, job)
    for await (const chunk of chunksOf(engine, result)) {
      const batches = encoder.encode(chunk)
      // Frees its strings now. The rest has to wait for the garbage collector.
      duckdb.data_chunk_reset(chunk)
      for (const batch of batches) await send(batch)
    }
  } finally {
    await engine.closeStream(result)
  }
}

/** Each chunk is fetched while the one before it is in use. */
async function* chunksOf(engine: Engine, result: Result): AsyncGenerator<DataChunk> {
  let fetching = engine.fetch(result)
  try {
    for (let chunk = await fetching; hasRows(chunk); chunk = await fetching) {
      fetching = engine.fetch(result)
      // It may fail while the chunk is in use, and is awaited later.
      fetching.catch(() => {})
      yield chunk
    }
  } finally {
    engine.interrupt()
    await fetching.catch(() => {})
  }
}

/** DuckDB does not always say which file it could not decode. Reads each alone, and fails on the first bad one. */
async function findDamage(engine: Engine, fragment: Fragment, cause: unknown, signal: AbortSignal): Promise<void> {
  const candidates = fragment.scans.flatMap(({ plan, names }) => plan.files.map((file) => ({ plan, names, file })))
  const named = candidates.find(({ file }) => String(cause).includes(file.source.location))
  if (named) throw damageError(named.file.source.location, cause)
  for (const { plan, names, file } of candidates) {
    signal.throwIfAborted()
    const scan = await openScan({ ...plan, files: [file] }, names, engine.connection, signal)
    try {
      await engine.exhaust(scan.sql)
    } catch (error) {
      if (mayBeDamage(error)) throw damageError(file.source.location, error)
    } finally {
      await scan.close()
    }
  }
}
