import { compareValues, type Field, isFloat, type StoredType, type Value } from '../../table/index.js'
import type { DataFile, Metric } from '../manifest.js'
import { encodeValue } from '../single-value.js'
import { truncate } from '../transforms.js'

/** `count` includes nulls and NaNs, and the bounds leave them out. */
export type Statistics = Readonly<{ count: number; nulls: number; nans: number; lower?: Value; upper?: Value }>

type FileMetrics = Pick<
  DataFile,
  'value_counts' | 'null_value_counts' | 'nan_value_counts' | 'lower_bounds' | 'upper_bounds'
>

const BOUND_LENGTH = 16
const MAX_CODE_POINT = 0x10ffff

export function statisticsOf(values: readonly (Value | null)[]): Statistics {
  let [nulls, nans] = [0, 0]
  let lower: Value | undefined
  let upper: Value | undefined
  for (const value of values) {
    if (value === null) nulls++
    else if (Number.isNaN(value)) nans++
    else {
      if (lower === undefined || compareValues(value, lower) < 0) lower = value
      if (upper === undefined || compareValues(value, upper) > 0) upper = value
    }
  }
  return { count: values.length, nulls, nans, lower, upper }
}

/** Other engines order -0 before 0, so a zero bound is widened to cover both. */
export function encodeBounds({ lower, upper }: Statistics, type: StoredType): { lower?: Buffer; upper?: Buffer } {
  if (lower === undefined || upper === undefined) return {}
  return { lower: encodeValue(lower === 0 ? -0 : lower, type), upper: encodeValue(upper === 0 ? 0 : upper, type) }
}

/** A file's metrics, with the bounds of text and bytes cut to a column's own `boundLength`, or else to `usualLength`. */
export function metricsOf(
  columns: readonly (Statistics & Readonly<{ field: Field; boundLength?: number }>)[],
  usualLength = BOUND_LENGTH,
): FileMetrics {
  const described = columns.map((column) => {
    const { type } = column.field
    const { boundLength = usualLength } = column
    const { lower, upper } = encodeBounds(column, type)
    if (!lower || !upper || (type.kind !== 'text' && type.kind !== 'bytea')) return { ...column, lower, upper }
    return {
      ...column,
      lower: Buffer.from(truncate(lower, type, boundLength) as Uint8Array),
      upper: roundUp(upper, type, boundLength),
    }
  })
  const metric = <Item>(pick: (column: (typeof described)[number]) => Item | undefined): Metric<Item> =>
    described.flatMap((column) => {
      const value = pick(column)
      return value === undefined ? [] : [{ key: column.field.id as number, value }]
    })
  return {
    value_counts: metric(({ count }) => count),
    null_value_counts: metric(({ nulls }) => nulls),
    nan_value_counts: metric(({ field, nans }) => (isFloat(field.type) ? nans : undefined)),
    lower_bounds: metric(({ lower }) => lower),
    upper_bounds: metric(({ upper }) => upper),
  }
}

/** A value of at most `length` that is not below `value`, if there is one. */
function roundUp(value: Buffer, type: StoredType, length: number): Buffer | undefined {
  const prefix = Buffer.from(truncate(value, type, length) as Uint8Array)
  if (prefix.length === value.length) return value
  const isText = type.kind === 'text'
  const units = isText ? Array.from(prefix.toString(), (character) => character.codePointAt(0) as number) : [...prefix]
  const last = units.findLastIndex((unit) => unit < (isText ? MAX_CODE_POINT : 0xff))
  if (last < 0) return undefined
  const next = (units[last] as number) + 1
  // The surrogates are not characters.
  const raised = [...units.slice(0, last), next === 0xd800 ? 0xe000 : next]
  return isText ? Buffer.from(String.fromCodePoint(...raised)) : Buffer.from(raised)
}
