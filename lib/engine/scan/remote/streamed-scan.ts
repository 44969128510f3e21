import { randomUUID } from 'node:crypto'
import duckdb, { type DataChunk } from '@duckdb/node-bindings'
import { SqlError } from '../../../common/errors/index.js'
import type { LakeType } from '../../../lake/table/index.js'
import { nodeApi as api } from '../../encoding/index.js'
import { typeSql } from '../syntax.js'
import { copyVector, setFirstNull } from './vectors.js'

/** Gives chunks with columns of the scan's types. It must end soon after the signal, with nothing left running. */
type ChunkSource = (signal: AbortSignal) => AsyncIterable<DataChunk>

const CHUNKS_AHEAD = 8
const PAUSE_MS = 1

const openScans = new Map<string, StreamedScan>()
const functionNames = new WeakMap<api.DuckDBConnection, string>()

/**
 * Hands chunks that arrive over time to a query, through a table function. Such a function cannot wait, since the
 * thread that it runs on is the one that fetches. With no chunk at hand it gives a marked row, which the query sleeps on.
 */
export class StreamedScan {
  readonly sql: string
  private readonly id = randomUUID()
  private readonly stop = new AbortController()
  /** A query may begin a scan more than once. */
  private readonly readers: ScanReader[] = []

  static async open(
    connection: api.DuckDBConnection,
    types: readonly LakeType[],
    rows: number | undefined,
    source: ChunkSource,
  ): Promise<StreamedScan> {
    const sample = await connection.run(`SELECT ${types.map((type) => `CAST(NULL AS ${typeSql(type)})`).join(', ')}`)
    return new StreamedScan(functionOn(connection), types, sample.columnTypes(), rows, source)
  }

  private constructor(
    functionName: string,
    private readonly types: readonly LakeType[],
    private readonly engineTypes: readonly api.DuckDBType[],
    private readonly rows: number | undefined,
    private readonly source: ChunkSource,
  ) {
    openScans.set(this.id, this)
    const isRow = `CASE WHEN waiting THEN sleep_ms(CASE WHEN waiting THEN ${PAUSE_MS} END) IS NOT NULL ELSE true END`
    // The offset keeps the query's own filters from being moved below this one, where they would see the marked rows.
    this.sql = `SELECT * EXCLUDE (waiting) FROM ${functionName}('${this.id}') WHERE ${isRow} OFFSET 0`
  }

  describe(info: api.DuckDBTableFunctionBindInfo): void {
    for (const [i, type] of this.engineTypes.entries()) info.addResultColumn(`c${i}`, type)
    info.addResultColumn('waiting', api.BOOLEAN)
    if (this.rows !== undefined) info.setCardinality(this.rows, false)
    info.setBindData(this)
  }

  begin(): ScanReader {
    const reader = new ScanReader(this.source, this.types, this.stop.signal)
    this.readers.push(reader)
    return reader
  }

  async close(): Promise<void> {
    openScans.delete(this.id)
    this.stop.abort(new SqlError('query_canceled', 'the scan has ended'))
    await Promise.all(this.readers.splice(0).map((reader) => reader.end()))
  }
}

class ScanReader {
  private failure: Error | undefined
  private readonly queue: DataChunk[] = []
  private readonly filling: Promise<void>
  /** The chunk whose strings the query is using. */
  private inUse: DataChunk | undefined
  private isComplete = false
  private wake = (): void => {}

  constructor(
    source: ChunkSource,
    private readonly types: readonly LakeType[],
    signal: AbortSignal,
  ) {
    this.filling = this.fill(source, signal).catch((error) => {
      this.failure = error
    })
  }

  give(output: DataChunk): void {
    if (this.failure) throw this.failure
    if (this.inUse) duckdb.data_chunk_reset(this.inUse)
    const chunk = this.queue.shift()
    this.inUse = chunk
    this.wake()
    if (!chunk && this.isComplete) return void duckdb.data_chunk_set_size(output, 0)
    const count = chunk ? duckdb.data_chunk_get_size(chunk) : 1
    duckdb.data_chunk_set_size(output, count)
    for (const [i, type] of this.types.entries()) {
      const target = duckdb.data_chunk_get_vector(output, i)
      if (chunk) copyVector(duckdb.data_chunk_get_vector(chunk, i), target, type, count)
      else setFirstNull(target, type)
    }
    const waiting = new Uint8Array(count).fill(chunk ? 0 : 1)
    duckdb.copy_data_to_vector(duckdb.data_chunk_get_vector(output, this.types.length), 0, waiting.buffer, 0, count)
  }

  end(): Promise<void> {
    this.wake()
    return this.filling
  }

  private async fill(source: ChunkSource, signal: AbortSignal): Promise<void> {
    for await (const chunk of source(signal)) {
      this.queue.push(chunk)
      while (this.queue.length >= CHUNKS_AHEAD && !signal.aborted) {
        await new Promise<void>((resolve) => {
          this.wake = resolve
        })
      }
      signal.throwIfAborted()
    }
    this.isComplete = true
  }
}

/** A function belongs to the instance, so another of its connections need not register one. */
export function shareScanFunction(from: api.DuckDBConnection, to: api.DuckDBConnection): void {
  const name = functionNames.get(from)
  if (name) functionNames.set(to, name)
}

function functionOn(connection: api.DuckDBConnection): string {
  const known = functionNames.get(connection)
  if (known) return known
  const name = `remote_scan_${randomUUID().slice(0, 8)}`
  const definition = api.DuckDBTableFunction.create({
    name,
    parameterTypes: [api.VARCHAR],
    bindFunction: (info) => (openScans.get(String(info.getParameter(0))) as StreamedScan).describe(info),
    initFunction: (info) => info.setInitData((info.bindData as StreamedScan).begin()),
    mainFunction(info, output): void {
      try {
        ;(info.initData as ScanReader).give(output.chunk)
      } catch (error) {
        info.setError(error instanceof SqlError ? `LW${error.code}${error.message}` : (error as Error).message)
      }
    },
  })
  connection.registerTableFunction(definition)
  definition.destroySync()
  functionNames.set(connection, name)
  return name
}
