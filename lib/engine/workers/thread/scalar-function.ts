import duckdb, { type Connection, type DataChunk } from '@duckdb/node-bindings'
import type { Datum, SqlType } from '../../../common/types/index.js'
import { fillVector, logicalTypeOf } from '../../encoding/index.js'
import { toEngineMessage } from '../engine-errors.js'

export type ScalarFunction = Readonly<{
  name: string
  parameters: readonly SqlType[]
  result: SqlType
  /** It takes any further arguments, sees NULLs, and is called afresh for every row. */
  opaque?: boolean
  /** Gives a value for each row of the arguments. */
  compute(input: DataChunk, count: number): readonly Datum[]
}>

/** DuckDB calls the function on this thread, a vector at a time. */
export function registerFunction(connection: Connection, definition: ScalarFunction): void {
  const { name, parameters, result, opaque, compute } = definition
  const handle = duckdb.create_scalar_function()
  duckdb.scalar_function_set_name(handle, name)
  for (const type of parameters) duckdb.scalar_function_add_parameter(handle, logicalTypeOf(type))
  duckdb.scalar_function_set_return_type(handle, logicalTypeOf(result))
  if (opaque) {
    duckdb.scalar_function_set_varargs(handle, duckdb.create_logical_type(duckdb.Type.ANY))
    duckdb.scalar_function_set_special_handling(handle)
    duckdb.scalar_function_set_volatile(handle)
  }
  duckdb.scalar_function_set_function(handle, (info, input, output) => {
    try {
      const count = duckdb.data_chunk_get_size(input)
      if (count > 0) fillVector(output, result, compute(input, count))
    } catch (error) {
      duckdb.scalar_function_set_error(info, toEngineMessage(error))
    }
  })
  duckdb.register_scalar_function(connection, handle)
  duckdb.destroy_scalar_function_sync(handle)
}
