import { oneOf } from '../forms.js'
import { raise } from '../value.js'
import type { Translation } from './translation.js'

/** The value of a column that a query has not grouped by, unless the rows of the group differ in it. */
export const soleValue: Translation = (_, varies, value, message) => {
  const failure = raise('cardinality_violation', String(message.constant))
  return oneOf([value], ([sql]) => `CASE WHEN ${varies.sql} THEN ${failure} ELSE ${sql} END`)
}
