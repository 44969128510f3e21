import type { Datum, Parameter, SqlType } from '../../common/types/index.js'
import { plainField } from '../../engine/copy-reader/index.js'
import { decodeBinary } from '../../engine/encoding/index.js'

const INTEGERS = ['int2', 'int4', 'int8']

/**
 * The value of an integer or text parameter in its plainest form, which spares a key lookup its trip to PostgreSQL.
 * Undefined for any other, a wrong one included: PostgreSQL reads it, or words the error.
 */
export function plainValueOf(parameter: Parameter, type: SqlType): Datum | undefined {
  if (!parameter.bytes || (type.sql !== 'text' && !INTEGERS.includes(type.name))) return undefined
  const field = plainField({ types: [type], typmod: -1 }, parameter, false)
  return field && decodeBinary(field, type)
}
