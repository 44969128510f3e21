// Functions for what DuckDB cannot compute or print exactly as PostgreSQL does. A numeric is PostgreSQL's text of it.
import duckdb, { type Connection } from '@duckdb/node-bindings'
import * as numeric from '../../../common/numeric/index.js'
import {
  FLOAT4,
  FLOAT8,
  formatFloat,
  formatNumeric,
  type Numeric,
  parseNumeric,
} from '../../../common/numeric/index.js'
import { type Datum, TYPES } from '../../../common/types/index.js'
import { normalizeJsonb, type ReadableName, readVector } from '../../encoding/index.js'
import { registerFunction } from './scalar-function.js'

/** The result is text, and NULL when any argument is. */
type ExactFunction = readonly [parameters: readonly ReadableName[], compute: (...args: never[]) => string | null]

const unary = (operate: (a: Numeric) => Numeric): ExactFunction => [
  ['text'],
  (a: string) => formatNumeric(operate(parseNumeric(a))),
]

const binary = (operate: (a: Numeric, b: Numeric) => Numeric): ExactFunction => [
  ['text', 'text'],
  (a: string, b: string) => formatNumeric(operate(parseNumeric(a), parseNumeric(b))),
]

const toDigits = (operate: (a: Numeric, digits: number) => Numeric): ExactFunction => [
  ['text', 'int4'],
  (a: string, digits: number) => formatNumeric(operate(parseNumeric(a), digits)),
]

function variance(count: bigint, sum: string, squares: string, sample: boolean, root: boolean): string | null {
  const result = numeric.variance({ count, sum: parseNumeric(sum), sumOfSquares: parseNumeric(squares) }, sample, root)
  return result === null ? null : formatNumeric(result)
}

const ZERO = parseNumeric('0')

const sumOf = (terms: readonly Numeric[]): Numeric => terms.reduce(numeric.add, ZERO)

/** The terms are separated by commas. */
const total = (terms: string, scale: number): string =>
  formatNumeric(numeric.round(sumOf(terms.split(',').map(parseNumeric)), scale))

function distinctTotal(terms: string): string {
  const numbers = terms.split(',').map(parseNumeric)
  return formatNumeric(sumOf([...new Map(numbers.map((number) => [numeric.formatKey(number), number])).values()]))
}

const FUNCTIONS: Readonly<Record<string, ExactFunction>> = {
  lakewire_numeric_add: binary(numeric.add),
  lakewire_numeric_sub: binary(numeric.subtract),
  lakewire_numeric_mul: binary(numeric.multiply),
  lakewire_numeric_div: binary(numeric.divide),
  lakewire_numeric_mod: binary(numeric.modulo),
  lakewire_numeric_div_trunc: binary(numeric.divideTruncating),
  lakewire_numeric_neg: unary(numeric.negate),
  lakewire_numeric_abs: unary(numeric.abs),
  lakewire_numeric_sign: unary(numeric.sign),
  lakewire_numeric_ceil: unary(numeric.ceil),
  lakewire_numeric_floor: unary(numeric.floor),
  lakewire_numeric_sqrt: unary(numeric.squareRoot),
  lakewire_numeric_round: toDigits(numeric.round),
  lakewire_numeric_trunc: toDigits(numeric.truncate),
  lakewire_numeric_from_text: unary((value) => value),
  lakewire_numeric_from_float8: [['float8'], (value: number) => formatNumeric(numeric.floatToNumeric(value, FLOAT8))],
  lakewire_numeric_from_float4: [['float4'], (value: number) => formatNumeric(numeric.floatToNumeric(value, FLOAT4))],
  lakewire_numeric_variance: [['int8', 'text', 'text', 'bool', 'bool'], variance],
  lakewire_numeric_total: [['text', 'int4'], total],
  lakewire_numeric_distinct_total: [['text'], distinctTotal],
  lakewire_numeric_key: [['text'], (value: string) => numeric.formatKey(parseNumeric(value))],
  lakewire_float8_text: [['float8'], (value: number) => formatFloat(value, FLOAT8)],
  lakewire_float4_text: [['float4'], (value: number) => formatFloat(value, FLOAT4)],
  lakewire_jsonb_text: [['text'], normalizeJsonb],
}

export function registerExactFunctions(connection: Connection): void {
  for (const [name, [parameters, computeOne]] of Object.entries(FUNCTIONS)) {
    registerFunction(connection, {
      name,
      parameters: parameters.map((parameter) => TYPES[parameter]),
      result: TYPES.text,
      compute(input, count): Datum[] {
        const columns = parameters.map((type, i) => readVector(duckdb.data_chunk_get_vector(input, i), type, count))
        return Array.from({ length: count }, (_, row) => {
          const args = columns.map((column) => column[row])
          return args.includes(null) ? null : computeOne(...(args as never[]))
        })
      },
    })
  }
}
