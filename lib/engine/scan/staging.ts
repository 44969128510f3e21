import { randomUUID } from 'node:crypto'
import type { StoredRows } from '../../lake/table/index.js'
import { hasNanos, type PrimitiveType, type StoredType, type StoredValue, type Value } from '../../lake/table/index.js'
import { nodeApi as duckdb } from '../encoding/index.js'
import { RemoteFiles } from './remote/remote-files.js'

/** By a file's location: a table with its rows in their order, and its columns as `c0`, `c1` and so on. */
export type Copies = ReadonlyMap<string, string>

const CHUNK_ROWS = 2048
const CHUNKS_PER_FLUSH = 8

/** The temporary tables of one scan, which hold what DuckDB cannot read for itself. DuckDB spills them if it must. */
export class Staging {
  private readonly tables: string[] = []
  private readonly loads: Promise<string>[] = []
  private isDropped = false

  constructor(
    private readonly connection: duckdb.DuckDBConnection,
    readonly signal: AbortSignal,
    readonly files = new RemoteFiles(undefined, signal),
    readonly copies?: Copies,
  ) {}

  /** Makes a table of the rows, with columns `c0`, `c1` and so on, and returns its name. */
  load(types: readonly StoredType[], batches: StagedBatches): Promise<string> {
    const load = this.fill(types, batches)
    this.loads.push(load)
    return load
  }

  /** When one file of a scan fails, the others may still be loading, or about to. */
  async drop(): Promise<void> {
    this.isDropped = true
    await this.files.close()
    await Promise.allSettled(this.loads.splice(0))
    for (const table of this.tables.splice(0)) await this.connection.run(`DROP TABLE IF EXISTS ${table}`)
  }

  private throwIfEnded(): void {
    this.signal.throwIfAborted()
    if (this.isDropped) throw new Error('the scan has been closed')
  }

  private async fill(types: readonly StoredType[], batches: StagedBatches): Promise<string> {
    this.throwIfEnded()
    const table = `staged_${randomUUID().replaceAll('-', '')}`
    const columns = types.map(columnOf)
    await this.connection.run(
      `CREATE TEMP TABLE ${table} (${columns.map(({ type }, i) => `c${i} ${type}`).join(', ')})`,
    )
    this.tables.push(table)
    const appender = await this.connection.createAppender(table, 'main', 'temp')
    let chunks = 0
    try {
      for await (const rows of batches) {
        for (let start = 0; start < rows.length; start += CHUNK_ROWS) {
          this.throwIfEnded()
          const chunk = chunkOf(columns, rows.slice(start, start + CHUNK_ROWS))
          appender.appendDataChunk(chunk)
          // Neither a chunk's strings nor the appender's buffer count against DuckDB's limit, or can be spilled.
          chunk.reset()
          if (++chunks % CHUNKS_PER_FLUSH === 0) appender.flushSync()
        }
        // Lets a cancellation be heard.
        await new Promise(setImmediate)
      }
    } finally {
      appender.closeSync()
    }
    return table
  }
}

type StagedBatches = AsyncIterable<StoredRows> | Iterable<StoredRows>

type StagedColumn<Input = StoredValue> = Readonly<{
  type: duckdb.DuckDBType
  convert(value: Input): duckdb.DuckDBValue
}>

function chunkOf(columns: readonly StagedColumn[], rows: StoredRows): duckdb.DuckDBDataChunk {
  const chunk = duckdb.DuckDBDataChunk.create(
    columns.map(({ type }) => type),
    rows.length,
  )
  chunk.setColumns(columns.map(({ convert }, i) => rows.map((row) => convert(row[i] ?? null))))
  return chunk
}

function columnOf(stored: StoredType): StagedColumn {
  const { type, convert } = nestedColumn(stored) ?? primitiveColumn(stored as PrimitiveType)
  return { type, convert: (value) => (value === null ? null : convert(value as Value & readonly StoredValue[])) }
}

function nestedColumn(stored: StoredType): StagedColumn<readonly StoredValue[]> | undefined {
  switch (stored.kind) {
    case 'list': {
      const element = columnOf(stored.element)
      return { type: duckdb.LIST(element.type), convert: (items) => duckdb.listValue(items.map(element.convert)) }
    }
    case 'map': {
      const [key, value] = [columnOf(stored.key), columnOf(stored.value)]
      const entry = ([k = null, v = null]: readonly StoredValue[]): duckdb.DuckDBMapEntry => ({
        key: key.convert(k),
        value: value.convert(v),
      })
      return {
        type: duckdb.MAP(key.type, value.type),
        convert: (pairs) => duckdb.mapValue((pairs as StoredRows).map(entry)),
      }
    }
    case 'struct': {
      const fields = stored.fields.map(({ type }) => columnOf(type))
      const byName = <Item>(item: (field: StagedColumn, i: number) => Item): Record<string, Item> =>
        Object.fromEntries(fields.map((field, i) => [`f${i + 1}`, item(field, i)]))
      return {
        type: duckdb.STRUCT(byName(({ type }) => type)),
        convert: (values) => duckdb.structValue(byName(({ convert }, i) => convert(values[i] ?? null))),
      }
    }
    default:
      return undefined
  }
}

const PLAIN_TYPES: Readonly<Record<string, duckdb.DuckDBType>> = {
  bool: duckdb.BOOLEAN,
  int2: duckdb.SMALLINT,
  int8: duckdb.BIGINT,
  float4: duckdb.FLOAT,
  float8: duckdb.DOUBLE,
}

function primitiveColumn(type: PrimitiveType): StagedColumn<Value> {
  const micros = (value: Value): bigint => (hasNanos(type) ? (value as bigint) / 1000n : (value as bigint))
  const buffer = (value: Value): Buffer => (Buffer.isBuffer(value) ? value : Buffer.from(value as Uint8Array))
  switch (type.kind) {
    case 'numeric':
      return {
        type: duckdb.DECIMAL(type.precision, type.scale),
        convert: (value) => duckdb.decimalValue(value as bigint, type.precision, type.scale),
      }
    case 'text':
    case 'jsonb':
      return { type: duckdb.VARCHAR, convert: (value) => buffer(value).toString() }
    case 'bytea':
      return { type: duckdb.BLOB, convert: (value) => duckdb.blobValue(buffer(value)) }
    case 'uuid':
      return { type: duckdb.UUID, convert: (value) => duckdb.uuidValue(BigInt(`0x${buffer(value).toString('hex')}`)) }
    case 'date':
      return { type: duckdb.DATE, convert: (value) => duckdb.dateValue(value as number) }
    case 'time':
      return { type: duckdb.TIME, convert: (value) => duckdb.timeValue(value as bigint) }
    case 'timestamp':
      return { type: duckdb.TIMESTAMP, convert: (value) => duckdb.timestampValue(micros(value)) }
    case 'timestamptz':
      return { type: duckdb.TIMESTAMPTZ, convert: (value) => duckdb.timestampTZValue(micros(value)) }
    default:
      return { type: PLAIN_TYPES[type.kind] ?? duckdb.INTEGER, convert: (value) => value as number | bigint | boolean }
  }
}
