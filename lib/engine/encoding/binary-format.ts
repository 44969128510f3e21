import { MICROS_PER_DAY } from '../../lake/table/index.js'

// PostgreSQL's binary dates and timestamps count from 2000-01-01; ours and DuckDB's count from 1970-01-01.
export const POSTGRES_EPOCH_DAYS = 10_957
export const POSTGRES_EPOCH_MICROS = POSTGRES_EPOCH_DAYS * Number(MICROS_PER_DAY)

export const INT32_MAX = 2 ** 31 - 1
export const INT64_MAX = 2n ** 63n - 1n

/** The values of a binary numeric's sign field. */
export const NUMERIC_SIGN = { plus: 0, minus: 0x4000, NaN: 0xc000, Infinity: 0xd000, '-Infinity': 0xf000 } as const

export const JSONB_VERSION = 1

/** A DataRow starts with its tag, its length and its number of fields. */
export const DATA_ROW = { tag: 0x44, headerBytes: 7 } as const
