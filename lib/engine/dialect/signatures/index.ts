import { AGGREGATES as PLAIN_AGGREGATES } from './aggregates.js'
import { ARRAY_FUNCTIONS } from './arrays.js'
import { BYTE_FUNCTIONS } from './bytes.js'
import { COLLATED_AGGREGATES, COLLATED_FUNCTIONS } from './collations.js'
import { COMPARISONS } from './comparisons.js'
import { TEXT_CONVERSIONS } from './conversions.js'
import { DATE_FIELDS } from './date-fields.js'
import { DATE_FORMATS } from './date-formats.js'
import { DATE_TIME_FUNCTIONS } from './date-times.js'
import { FLOAT_MATHS } from './float-maths.js'
import { FLOAT_FUNCTIONS } from './floats.js'
import { INTEGER_FUNCTIONS } from './integers.js'
import { INTERVAL_FUNCTIONS } from './intervals.js'
import { JSONB_FUNCTIONS } from './jsonb.js'
import { NUMERIC_FUNCTIONS } from './numerics.js'
import { PATTERN_FUNCTIONS } from './patterns.js'
import { SET_FUNCTIONS } from './set-functions.js'
import { soleValue } from './sole-value.js'
import { SPECIAL_FORMS } from './special-forms.js'
import { TEXT_FUNCTIONS } from './texts.js'
import type { SignatureTable } from './translation.js'

export { comparisonOf } from './comparisons.js'
export { spanOf } from './intervals.js'
export { MERGES, mergingSignature } from './merges.js'
export { SET_FUNCTIONS } from './set-functions.js'
export { TAKES_STORED_FORM } from './special-forms.js'
export type { AggregateContext, CallContext, Translated, Translation, TranslationContext } from './translation.js'
export { filled } from './translation.js'

/** The entries under the headings that the manual gives them. */
export const FUNCTIONS_BY_TOPIC: SignatureTable<SignatureTable> = {
  'Special forms': { ...SPECIAL_FORMS, 'sole value': soleValue },
  Comparisons: COMPARISONS,
  Numbers: { ...INTEGER_FUNCTIONS, ...FLOAT_FUNCTIONS, ...FLOAT_MATHS, ...NUMERIC_FUNCTIONS },
  'Text and bytes': { ...TEXT_FUNCTIONS, ...TEXT_CONVERSIONS, ...BYTE_FUNCTIONS },
  Collations: COLLATED_FUNCTIONS,
  Patterns: PATTERN_FUNCTIONS,
  'Dates and times': { ...DATE_TIME_FUNCTIONS, ...DATE_FIELDS, ...DATE_FORMATS, ...INTERVAL_FUNCTIONS },
  Arrays: ARRAY_FUNCTIONS,
  jsonb: JSONB_FUNCTIONS,
}

/** All that DuckDB may compute, by exact signature. Whatever is not here goes to PostgreSQL. */
export const FUNCTIONS: SignatureTable = Object.assign({}, ...Object.values(FUNCTIONS_BY_TOPIC))

export const AGGREGATES: typeof PLAIN_AGGREGATES = { ...PLAIN_AGGREGATES, ...COLLATED_AGGREGATES }

export const isListed = (signature: string): boolean =>
  Object.hasOwn(FUNCTIONS, signature) || Object.hasOwn(SET_FUNCTIONS, signature)
