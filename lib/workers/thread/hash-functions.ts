// The hash that Iceberg's buckets are defined by, which DuckDB does not have.
import duckdb, { type Connection } from '@duckdb/node-bindings'
import { type ReadableName, readVector } from '../../encoding/index.js'
import { hashOf } from '../../iceberg/index.js'
import { TYPES } from '../../types/index.js'
import { registerFunction } from './scalar-function.js'

const FUNCTIONS: Readonly<Record<string, readonly [ReadableName, (value: never) => number]>> = {
  lakewire_hash_long: ['int8', (value: bigint) => hashOf(value, { kind: 'int8' })],
  lakewire_hash_hex: ['text', (digits: string) => hashOf(Buffer.from(digits, 'hex'), { kind: 'bytea' })],
  lakewire_hash_decimal: [
    'text',
    (digits: string) => hashOf(BigInt(digits), { kind: 'numeric', precision: 38, scale: 0 }),
  ],
}

export function registerHashFunctions(connection: Connection): void {
  for (const [name, [parameter, hash]] of Object.entries(FUNCTIONS)) {
    registerFunction(connection, {
      name,
      parameters: [TYPES[parameter]],
      result: TYPES.int4,
      compute: (input, count) =>
        readVector(duckdb.data_chunk_get_vector(input, 0), parameter, count).map((value) =>
          value === null ? null : hash(value as never),
        ),
    })
  }
}
