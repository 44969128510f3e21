import duckdb, { type LogicalType } from '@duckdb/node-bindings'
import type { Format, ScalarName, SqlType } from '../../common/types/index.js'
import { array, composite } from './containers.js'
import { date, time, timestamp } from './datetimes.js'
import { integer, numeric } from './exact-numbers.js'
import { float4, float8 } from './floats.js'
import { interval } from './intervals.js'
import type { OutputSettings } from './settings.js'
import { bytea, jsonb, plainString, uuid } from './strings.js'
import { dataOf, type EncoderChoice, only, type VectorEncoder } from './vector.js'

const { Type } = duckdb

function bool(format: Format): EncoderChoice {
  const [no, yes] = format === 'text' ? ['f', 't'] : ['\x00', '\x01']
  return only(Type.BOOLEAN, (vector, count) => {
    const data = dataOf(vector, count)
    return (out, row) => out.ascii(data.getUint8(row) ? yes : no)
  })
}

/** DuckDB gives this type to a bare NULL and to `error()`. It has no values to write. */
const untypedNull: VectorEncoder = () => () => {}

const text = (): EncoderChoice => only(Type.VARCHAR, plainString)

const SCALARS: Readonly<Record<ScalarName, (format: Format, settings: OutputSettings) => EncoderChoice>> = {
  bool,
  bytea: (format, settings) => bytea(format, settings.byteaOutput),
  name: text,
  int8: (format) => integer(8, format),
  int2: (format) => integer(2, format),
  int4: (format) => integer(4, format),
  text,
  float4: (format, settings) => float4(format, settings.extraFloatDigits),
  float8: (format, settings) => float8(format, settings.extraFloatDigits),
  bpchar: text,
  varchar: text,
  date,
  time,
  timestamp: (format, settings) => timestamp(format, settings, false),
  timestamptz: (format, settings) => timestamp(format, settings, true),
  interval: (format, settings) => interval(format, settings.intervalStyle),
  numeric,
  uuid,
  jsonb,
}

/** Fails unless values of the engine's type are values of the client's. */
export function encoderFor(
  engineType: LogicalType,
  type: SqlType,
  format: Format,
  settings: OutputSettings,
): VectorEncoder {
  const id = duckdb.get_type_id(engineType)
  const { element, fields } = type
  if (id === Type.SQLNULL) return untypedNull
  if (element && id === Type.LIST) {
    return array(encoderFor(duckdb.list_type_child_type(engineType), element, format, settings), element.oid, format)
  }
  if (fields && id === Type.STRUCT && duckdb.struct_type_child_count(engineType) === fields.length) {
    const encoders = fields.map((field, i) =>
      encoderFor(duckdb.struct_type_child_type(engineType, i), field.type, format, settings),
    )
    return composite(encoders, fields, format)
  }
  const isScalar = Object.hasOwn(SCALARS, type.name)
  const encoder = isScalar ? SCALARS[type.name as ScalarName](format, settings)(engineType) : undefined
  if (!encoder) throw new Error(`the engine gave ${Type[id]} for a value of type ${type.name}`)
  return encoder
}
