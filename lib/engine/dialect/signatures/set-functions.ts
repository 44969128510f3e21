import { forEach, type SignatureTable, type Translation } from './translation.js'

// DuckDB gives no rows for a step of zero, which PostgreSQL refuses.
const stepped: Translation = (_, first, last, step) =>
  Number(step.constant) ? `generate_series(${first.sql}, ${last.sql}, ${step.sql})` : undefined

/** Each gives the function's rows as an array. */
export const SET_FUNCTIONS: SignatureTable = {
  'unnest(anyarray)': (_, array) => array,
  ...forEach(['int4', 'int8'], (type) => ({
    [`generate_series(${type},${type})`]: 'generate_series($1, $2)',
    [`generate_series(${type},${type},${type})`]: stepped,
  })),
}
