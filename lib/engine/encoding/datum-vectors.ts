// Vectors to and from Datums, for the functions that DuckDB calls in JavaScript.
import duckdb, { type LogicalType, type Vector } from '@duckdb/node-bindings'
import { SqlError } from '../../common/errors/index.js'
import { checkVectorBytes } from '../../common/limits/index.js'
import type { Datum, Interval, ScalarName, SqlType } from '../../common/types/index.js'
import { INT32_MAX, INT64_MAX } from './binary-format.js'
import { dataOf, isValid, Strings, validityOf } from './vector.js'

const { Type } = duckdb

/** How a type lies in a vector. Strings have no `store`: DuckDB keeps their bytes elsewhere. */
type VectorStorage = Readonly<{
  id: duckdb.Type
  width: number
  store?(data: DataView, at: number, value: never): void
  load?(data: DataView, at: number): Datum
}>

const STRING: VectorStorage = { id: Type.VARCHAR, width: 16 }

const storeInt64 = (data: DataView, at: number, value: bigint): void => data.setBigInt64(at, value, true)

function storeTimestamp(data: DataView, at: number, value: bigint | number): void {
  if (typeof value === 'number') storeInt64(data, at, value > 0 ? INT64_MAX : -INT64_MAX)
  else if (value < INT64_MAX) storeInt64(data, at, value)
  else throw new SqlError('datetime_field_overflow', 'timestamp out of range')
}

function storeInterval(data: DataView, at: number, value: Interval): void {
  checkFiniteInterval(value)
  data.setInt32(at, value.months, true)
  data.setInt32(at + 4, value.days, true)
  storeInt64(data, at + 8, value.micros)
}

/** PostgreSQL marks the infinities by extremes in every field, which DuckDB would compute with as plain numbers. */
export function checkFiniteInterval({ months, days, micros }: Interval): void {
  const highest = months === INT32_MAX && days === months && micros === INT64_MAX
  const lowest = months === -INT32_MAX - 1 && days === months && micros === -INT64_MAX - 1n
  if (highest || lowest) throw new SqlError('feature_not_supported', 'infinite intervals are not supported here')
}

function storeUuid(data: DataView, at: number, value: string): void {
  const bits = BigInt(`0x${value.replaceAll('-', '')}`) ^ (1n << 127n)
  data.setBigUint64(at, bits, true)
  data.setBigUint64(at + 8, bits >> 64n, true)
}

const STORAGE: Readonly<Record<ScalarName, VectorStorage>> = {
  bool: {
    id: Type.BOOLEAN,
    width: 1,
    store: (data, at, value: boolean) => data.setUint8(at, Number(value)),
    load: (data, at) => data.getUint8(at) !== 0,
  },
  bytea: { id: Type.BLOB, width: 16 },
  name: STRING,
  int8: { id: Type.BIGINT, width: 8, store: storeInt64, load: (data, at) => data.getBigInt64(at, true) },
  int2: { id: Type.SMALLINT, width: 2, store: (data, at, value: number) => data.setInt16(at, value, true) },
  int4: {
    id: Type.INTEGER,
    width: 4,
    store: (data, at, value: number) => data.setInt32(at, value, true),
    load: (data, at) => data.getInt32(at, true),
  },
  text: STRING,
  float4: {
    id: Type.FLOAT,
    width: 4,
    store: (data, at, value: number) => data.setFloat32(at, value, true),
    load: (data, at) => data.getFloat32(at, true),
  },
  float8: {
    id: Type.DOUBLE,
    width: 8,
    store: (data, at, value: number) => data.setFloat64(at, value, true),
    load: (data, at) => data.getFloat64(at, true),
  },
  bpchar: STRING,
  varchar: STRING,
  date: {
    id: Type.DATE,
    width: 4,
    store: (data, at, days: number) => data.setInt32(at, Math.min(Math.max(days, -INT32_MAX), INT32_MAX), true),
  },
  time: { id: Type.TIME, width: 8, store: storeInt64 },
  timestamp: { id: Type.TIMESTAMP, width: 8, store: storeTimestamp },
  timestamptz: { id: Type.TIMESTAMP_TZ, width: 8, store: storeTimestamp },
  interval: { id: Type.INTERVAL, width: 16, store: storeInterval },
  numeric: STRING,
  uuid: { id: Type.UUID, width: 16, store: storeUuid },
  jsonb: STRING,
}

/** The type of the vectors that `fillVector` fills. */
export function logicalTypeOf(type: SqlType): LogicalType {
  if (type.element) return duckdb.create_list_type(logicalTypeOf(type.element))
  if (!type.fields) return duckdb.create_logical_type(STORAGE[type.name as ScalarName].id)
  const names = type.fields.map((_, i) => `f${i + 1}`)
  return duckdb.create_struct_type(
    type.fields.map((field) => logicalTypeOf(field.type)),
    names,
  )
}

export type ReadableName = 'bool' | 'int4' | 'int8' | 'float4' | 'float8' | 'text'

export function readVector(vector: Vector, name: ReadableName, count: number): Datum[] {
  const validity = validityOf(vector, count)
  const each = (read: (row: number) => Datum): Datum[] =>
    Array.from({ length: count }, (_, row) => (isValid(validity, row) ? read(row) : null))
  const { width, load } = STORAGE[name]
  if (!load) {
    const strings = new Strings(vector, count)
    let bytes = 0
    return each((row) => {
      bytes += strings.length(row)
      checkVectorBytes(bytes)
      return strings.text(row)
    })
  }
  const data = dataOf(vector, count * width)
  return each((row) => load(data, row * width))
}

export function fillVector(vector: Vector, type: SqlType, values: readonly Datum[]): void {
  if (values.length === 0) return
  fillValidity(vector, values)
  const rows = values as readonly (readonly Datum[] | null)[]
  if (type.element) fillLists(vector, type.element, rows)
  else if (type.fields) {
    for (const [i, field] of type.fields.entries()) {
      const members = rows.map((row) => row?.[i] ?? null)
      fillVector(duckdb.struct_vector_get_child(vector, i), field.type, members)
    }
  } else fillScalars(vector, STORAGE[type.name as ScalarName], values)
}

function fillValidity(vector: Vector, values: readonly Datum[]): void {
  if (!values.includes(null)) return
  const bits = new Uint8Array(Math.ceil(values.length / 8)).fill(0xff)
  for (const [row, value] of values.entries()) {
    if (value === null) bits[row >> 3] = (bits[row >> 3] as number) & ~(1 << (row & 7))
  }
  duckdb.vector_ensure_validity_writable(vector)
  duckdb.copy_data_to_vector_validity(vector, 0, bits.buffer, 0, bits.length)
}

function fillLists(vector: Vector, element: SqlType, lists: readonly (readonly Datum[] | null)[]): void {
  const entries = new BigUint64Array(2 * lists.length)
  const elements: Datum[] = []
  for (const [row, list] of lists.entries()) {
    entries.set([BigInt(elements.length), BigInt(list?.length ?? 0)], 2 * row)
    for (const item of list ?? []) elements.push(item)
  }
  duckdb.copy_data_to_vector(vector, 0, entries.buffer, 0, entries.byteLength)
  duckdb.list_vector_reserve(vector, elements.length)
  duckdb.list_vector_set_size(vector, elements.length)
  fillVector(duckdb.list_vector_get_child(vector), element, elements)
}

function fillScalars(vector: Vector, { width, store }: VectorStorage, values: readonly Datum[]): void {
  if (!store) {
    for (const [row, value] of values.entries()) {
      if (typeof value === 'string') duckdb.vector_assign_string_element(vector, row, value)
      else if (value !== null) duckdb.vector_assign_string_element_len(vector, row, value as Uint8Array)
    }
    return
  }
  const data = new DataView(new ArrayBuffer(values.length * width))
  for (const [row, value] of values.entries()) if (value !== null) store(data, row * width, value as never)
  duckdb.copy_data_to_vector(vector, 0, data.buffer, 0, data.byteLength)
}
