import { forEach, type Table } from './translation.js'

/** Each gives the function's rows as an array. */
export const SET_FUNCTIONS: Table = {
  'unnest(anyarray)': (_, array) => array,
  ...forEach(['int4', 'int8'], (type) => ({ [`generate_series(${type},${type})`]: 'generate_series($1, $2)' })),
}
