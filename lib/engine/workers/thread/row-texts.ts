import duckdb, { type Connection, type DataChunk } from '@duckdb/node-bindings'
import { type SqlType, TYPES } from '../../../common/types/index.js'
import { DEFAULT_OUTPUT, fieldsOf, type OutputSettings, RowEncoder } from '../../encoding/index.js'
import { ROW_TEXT_FUNCTION, rowText } from '../../file-writer/index.js'
import { registerFunction } from './scalar-function.js'

/** Prints the rows that break a table's constraints, as the running job's client would see them. */
export class RowTexts {
  #types: readonly SqlType[] = []
  #output = DEFAULT_OUTPUT

  constructor(connection: Connection) {
    const compute = (input: DataChunk): string[] => this.#compute(input)
    registerFunction(connection, { name: ROW_TEXT_FUNCTION, parameters: [], result: TYPES.text, opaque: true, compute })
  }

  serve(types: readonly SqlType[], output: OutputSettings): void {
    this.#types = types
    this.#output = output
  }

  #compute(input: DataChunk): string[] {
    const columns = this.#types.map((type, i) => {
      const engineType = duckdb.vector_get_column_type(duckdb.data_chunk_get_vector(input, i))
      return { engineType, type, format: 'text' as const }
    })
    return new RowEncoder(columns, this.#output).encode(input).flatMap(fieldsOf).map(rowText)
  }
}
