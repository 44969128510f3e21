import type { DuckDBConnection, DuckDBInstance } from '@duckdb/node-api'
import type { DataChunk } from '@duckdb/node-bindings'
import type { LakeType, ScanPlan } from '../../../lake/table/index.js'
import { nodeApi } from '../../encoding/index.js'
import { selectRows } from '../branches.js'
import { INSTANCE_OPTIONS } from '../instance-options.js'
import { splitScan } from '../split.js'
import { Staging } from '../staging.js'
import { typeSql } from '../syntax.js'
import { FILE_COST_BYTES, RemoteFiles } from './remote-files.js'
import { StreamedScan } from './streamed-scan.js'

const FIRST_PIECE_BYTES = 2 ** 20
const PIECE_BYTES = 16 * 2 ** 20
const MAX_PIECES_AHEAD = 8
/** The share of the cache that one scan's pieces may hold. */
const CACHE_SHARE = 1 / 4

let reader: Promise<DuckDBInstance> | undefined

/** The query's own instance has its threads waiting for these rows. */
async function connectReader(): Promise<DuckDBConnection> {
  reader ??= nodeApi.DuckDBInstance.create(':memory:', { ...INSTANCE_OPTIONS, temp_directory: '' })
  return (await reader).connect()
}

/**
 * Reads a scan one piece at a time, as the query asks for rows, and fetches the next few meanwhile. So the query need
 * not wait for all of it, it need not fit the cache, and little is fetched for a query that stops early.
 */
export function openPiecewise(plan: ScanPlan, connection: DuckDBConnection, files: RemoteFiles): Promise<StreamedScan> {
  const types = plan.columns.length > 0 ? plan.columns.map(({ type }) => type) : [{ kind: 'bool' } as const]
  const room = files.cache.maxBytes * CACHE_SHARE
  const pieceBytes = Math.min(PIECE_BYTES, room / 4)
  const [first, ...rest] = splitScan(plan, pieceBytes, FILE_COST_BYTES)
  const plans = [...splitScan(first as ScanPlan, FIRST_PIECE_BYTES, FILE_COST_BYTES), ...rest]

  return StreamedScan.open(connection, types, plan.rows, async function* (signal) {
    const open: ScanPiece[] = []
    const hasRoomFor = ({ bytes }: ScanPlan): boolean =>
      open.reduce((sum, piece) => sum + piece.plan.bytes, bytes) <= room
    try {
      for (let next = 0, done = 0; done < plans.length; done++) {
        // The further a query has read, the likelier it is to read on.
        const last = Math.min(done + Math.min(2 * done, MAX_PIECES_AHEAD), plans.length - 1)
        for (; next <= last && (next === done || hasRoomFor(plans[next] as ScanPlan)); next++) {
          open.push(
            new ScanPiece(plans[next] as ScanPlan, types, new RemoteFiles(plan.storage, signal, files.traffic), signal),
          )
        }
        yield* (open[0] as ScanPiece).chunks()
        await open.shift()?.close()
      }
    } finally {
      await Promise.all(open.map((piece) => piece.close()))
    }
  })
}

/** Begins to fetch when it is made. It has a connection of its own, since an open stream blocks every other statement. */
class ScanPiece {
  private readonly connection = connectReader()
  private readonly staging: Promise<Staging>
  private readonly sql: Promise<string>

  constructor(
    readonly plan: ScanPlan,
    types: readonly LakeType[],
    private readonly files: RemoteFiles,
    signal: AbortSignal,
  ) {
    this.staging = this.connection.then((connection) => new Staging(connection, signal, files))
    // The streamed scan copies vectors as bytes, so their types must be exactly these.
    const columns = types.map((type, i) => `CAST(#${i + 1} AS ${typeSql(type)})`).join(', ')
    this.sql = this.staging.then(async (staging) => `SELECT ${columns} FROM (${await selectRows(plan, staging)})`)
    // A failure is met in its turn, if the query gets that far.
    this.sql.catch(() => undefined)
  }

  async *chunks(): AsyncGenerator<DataChunk> {
    const [connection, sql] = await Promise.all([this.connection, this.sql])
    const result = await connection.stream(sql)
    try {
      for await (const { chunk } of result) yield chunk
    } finally {
      // Closing waits for the tasks of an unfinished stream.
      connection.interrupt()
      result.closeSync()
    }
  }

  async close(): Promise<void> {
    await this.files.close()
    await this.sql.catch(() => undefined)
    const connection = await this.connection
    connection.closeSync()
  }
}
