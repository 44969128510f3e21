import duckdb, { type Connection, type DataChunk } from '@duckdb/node-bindings'
import { SqlError } from '../../../common/errors/index.js'
import { type Datum, type RowBatch, type SqlType, TYPES } from '../../../common/types/index.js'
import { type Fragment, postgresCallName } from '../../dialect/index.js'
import { DEFAULT_OUTPUT, decodeBinary, fieldsOf, RowEncoder, readVector } from '../../encoding/index.js'
import { registerFunction } from './scalar-function.js'

export type CallPostgres = (call: number, rows: RowBatch) => readonly RowBatch[]

/** The functions behind `postgresCallSql`. Their first argument is the call's index in the running fragment. */
export class PostgresBridge {
  readonly #connection: Connection
  readonly #callPostgres: CallPostgres
  readonly #registered = new Set<string>()
  #calls: Fragment['calls'] = []

  constructor(connection: Connection, callPostgres: CallPostgres) {
    this.#connection = connection
    this.#callPostgres = callPostgres
  }

  serve(calls: Fragment['calls']): void {
    this.#calls = calls
    for (const { result } of calls) {
      const name = postgresCallName(result)
      if (this.#registered.has(name)) continue
      registerFunction(this.#connection, {
        name,
        parameters: [TYPES.int4],
        result,
        opaque: true,
        compute: (input, count) => this.#compute(input, count),
      })
      this.#registered.add(name)
    }
  }

  #compute(input: DataChunk, count: number): Datum[] {
    const index = readVector(duckdb.data_chunk_get_vector(input, 0), 'int4', 1)[0] as number
    const call = this.#calls[index]
    if (call?.arguments.length !== duckdb.data_chunk_get_column_count(input) - 1) {
      throw new Error(`call ${index} to PostgreSQL does not match its declaration`)
    }
    const columns = call.arguments.map((type, i) => {
      const engineType = duckdb.vector_get_column_type(duckdb.data_chunk_get_vector(input, i + 1))
      return { engineType, type, format: 'binary' as const }
    })
    const values = new RowEncoder(columns, DEFAULT_OUTPUT)
      .encode(input, 1)
      .flatMap((rows) => this.#callPostgres(index, rows))
      .flatMap(fieldsOf)
      .map(([field = null]) => decodeResult(field, call.result))
    if (values.length !== count) throw new Error(`PostgreSQL gave ${values.length} values for ${count} rows`)
    return values
  }
}

function decodeResult(field: Uint8Array | null, type: SqlType): Datum {
  const value = decodeBinary(field, type)
  if (value !== undefined) return value
  throw new SqlError('feature_not_supported', 'only one-dimensional arrays that start at 1 are supported here')
}
