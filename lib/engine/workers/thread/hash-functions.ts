// The hashes that Iceberg's buckets and sketches are defined by, which DuckDB does not have.
import duckdb, { type Connection } from '@duckdb/node-bindings'
import { type SqlType, TYPES } from '../../../common/types/index.js'
import { thetaHash } from '../../../lake/formats/index.js'
import { encodeValue, hashOf } from '../../../lake/iceberg/index.js'
import { type ReadableName, readVector } from '../../encoding/index.js'
import { registerFunction } from './scalar-function.js'

type Hashes = Readonly<Record<string, readonly [ReadableName, (value: never) => number | bigint | null]>>

const DECIMAL = { kind: 'numeric', precision: 38, scale: 0 } as const

const FOR_BUCKETS: Hashes = {
  lakewire_hash_long: ['int8', (value: bigint) => hashOf(value, { kind: 'int8' })],
  lakewire_hash_hex: ['text', (digits: string) => hashOf(Buffer.from(digits, 'hex'), { kind: 'bytea' })],
  lakewire_hash_decimal: ['text', (digits: string) => hashOf(BigInt(digits), DECIMAL)],
}

const FOR_SKETCHES: Hashes = {
  lakewire_theta_int: ['int4', (value: number) => thetaHash(encodeValue(value, { kind: 'int4' }))],
  lakewire_theta_long: ['int8', (value: bigint) => thetaHash(encodeValue(value, { kind: 'int8' }))],
  lakewire_theta_float: ['float4', (value: number) => thetaHash(encodeValue(value, { kind: 'float4' }))],
  lakewire_theta_double: ['float8', (value: number) => thetaHash(encodeValue(value, { kind: 'float8' }))],
  lakewire_theta_hex: ['text', (digits: string) => thetaHash(Buffer.from(digits, 'hex'))],
  lakewire_theta_decimal: ['text', (digits: string) => thetaHash(encodeValue(BigInt(digits), DECIMAL))],
}

export function registerHashFunctions(connection: Connection): void {
  register(connection, FOR_BUCKETS, TYPES.int4)
  register(connection, FOR_SKETCHES, TYPES.int8)
}

function register(connection: Connection, hashes: Hashes, result: SqlType): void {
  for (const [name, [parameter, hash]] of Object.entries(hashes)) {
    registerFunction(connection, {
      name,
      parameters: [TYPES[parameter]],
      result,
      compute: (input, count) =>
        readVector(duckdb.data_chunk_get_vector(input, 0), parameter, count).map((value) =>
          value === null ? null : hash(value as never),
        ),
    })
  }
}
