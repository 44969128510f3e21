import { COMPARISONS } from './comparisons.js'
import { DATE_TIME_FUNCTIONS } from './date-times.js'
import { FLOAT_FUNCTIONS } from './floats.js'
import { INTEGER_FUNCTIONS } from './integers.js'
import { NUMERIC_FUNCTIONS } from './numerics.js'
import { SPECIAL_FORMS } from './special-forms.js'
import { TEXT_FUNCTIONS } from './texts.js'
import type { Table } from './translation.js'

export { AGGREGATES } from './aggregates.js'
export { comparisonOf } from './comparisons.js'
export { SET_FUNCTIONS } from './set-functions.js'
export { TAKES_STORED_FORM } from './special-forms.js'
export type { AggregateContext, CallContext, Translated, Translation } from './translation.js'

/** All that DuckDB may compute, by exact signature. Whatever is not here goes to PostgreSQL. */
export const FUNCTIONS: Table = {
  ...SPECIAL_FORMS,
  ...COMPARISONS,
  ...INTEGER_FUNCTIONS,
  ...FLOAT_FUNCTIONS,
  ...NUMERIC_FUNCTIONS,
  ...TEXT_FUNCTIONS,
  ...DATE_TIME_FUNCTIONS,
}
