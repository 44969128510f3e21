export type Interval = Readonly<{ months: number; days: number; micros: bigint }>

/**
 * One value of a portable type, for constants, bounds and partition values. Rows never take this form.
 *
 * | Type | Value |
 * | --- | --- |
 * | bool | boolean |
 * | int2, int4, float4, float8 | number |
 * | int8 | bigint |
 * | numeric | string, as PostgreSQL prints it (`-1.50`, `NaN`) |
 * | text, varchar, bpchar, name, uuid, jsonb | string |
 * | bytea | Uint8Array |
 * | date | number: days since 1970-01-01, or ±Infinity |
 * | time | bigint: microseconds since midnight |
 * | timestamp, timestamptz | bigint: microseconds since 1970-01-01, or the number ±Infinity |
 * | interval | Interval |
 * | array (one dimension, counted from 1), composite | array of the elements or fields |
 */
export type Datum = null | boolean | number | bigint | string | Uint8Array | Interval | readonly Datum[]
