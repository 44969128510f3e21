import {
  type Bounds,
  type BoundsTest,
  compareValues,
  type Field,
  type Filter,
  isFloat,
  KEEP_ALL,
  type StoredType,
  type Value,
} from '../table/index.js'
import type { LiveFile } from './live-entries.js'
import type { FieldSummary } from './manifest.js'
import type { PartitionSpec } from './metadata.js'
import { decodeValue } from './single-value.js'
import { type Transform, transformOf } from './transforms.js'

/** A field of a partition tuple. */
export type PartitionField = Readonly<{ position: number; type: StoredType }>

/** A filter that the partition tuple of every row that passes `filter` passes. */
export function projectFilter(filter: Filter<Field>, spec: PartitionSpec): Filter<PartitionField> {
  if ('operands' in filter) {
    return { kind: filter.kind, operands: filter.operands.map((operand) => projectFilter(operand, spec)) }
  }
  const operands = spec.fields.flatMap((field, position) => {
    const transform = field['source-id'] === filter.subject.id && transformOf(field.transform, filter.subject.type)
    return transform ? [projectTest(filter, transform, { position, type: transform.resultType })] : []
  })
  return { kind: 'and', operands }
}

function projectTest(test: BoundsTest<Field>, transform: Transform, subject: PartitionField): Filter<PartitionField> {
  if (transform.name === 'void') return KEEP_ALL
  if (transform.name === 'identity' || !('value' in test)) return { ...test, subject }
  const { kind } = test
  if (kind === '<>' || (transform.name === 'bucket' && kind !== '=')) return KEEP_ALL
  const value = transform.apply(inclusive(kind, test.value)) as Value
  if (transform.name === 'bucket' || kind === 'starts-with') return { kind, subject, value }
  const bound: BoundsTest<PartitionField> = {
    kind: kind === '=' ? kind : kind.startsWith('<') ? '<=' : '>=',
    subject,
    value,
  }
  if (value instanceof Uint8Array) return bound
  if (transform.name === 'truncate') return allowingForOverflow(bound, transform)
  // Before version 0.11, Iceberg's own library put times before 1970 in the partition after the right one.
  if (typeof value !== 'number' || value >= 0) return bound
  return { kind: 'or', operands: [bound, { kind: '=', subject, value: value + 1 }] }
}

/** What a strict comparison's value must be for the same test to include it, where the type has a next value. */
function inclusive(kind: string, value: Value): Value {
  const step = Number(kind === '>') - Number(kind === '<')
  if (typeof value === 'bigint') return value + BigInt(step)
  return typeof value === 'number' ? value + step : value
}

/** Truncating one of the least integers wraps around to a great one. An int may have become a long since. */
function allowingForOverflow(
  bound: BoundsTest<PartitionField> & { value: Value },
  transform: Transform,
): Filter<PartitionField> {
  const { subject, value } = bound
  if (subject.type.kind === 'numeric') return bound
  const wrapped = [32, 64].map((bits) =>
    BigInt.asIntN(bits, BigInt(transform.apply(-(2n ** BigInt(bits - 1))) as bigint)),
  )
  if (wrapped.includes(BigInt(value as bigint))) return KEEP_ALL
  const others = wrapped.filter((other) => other > 0n).map((other) => ({ kind: '=' as const, subject, value: other }))
  return { kind: 'or', operands: [bound, ...others] }
}

function range(type: StoredType, low?: Buffer | null, high?: Buffer | null): Pick<Bounds, 'lower' | 'upper'> {
  const lower = low ? decodeValue(low, type) : undefined
  const upper = high ? decodeValue(high, type) : undefined
  // Old writers let NaN into bounds, which then say nothing.
  if (Number.isNaN(lower) || Number.isNaN(upper)) return {}
  const order = lower === undefined || upper === undefined ? undefined : compareValues(lower, upper)
  // Writers disagree on the order of UUIDs: Java's is signed.
  if (type.kind === 'uuid' ? order !== 0 : (order ?? 0) > 0) return {}
  return { lower, upper }
}

/** The bounds of a partition field over a whole manifest. */
export function summaryBounds(summary: FieldSummary | undefined, type: StoredType): Bounds | undefined {
  if (!summary) return undefined
  return {
    mayBeNull: summary.contains_null,
    mayBeNaN: isFloat(type) && summary.contains_nan !== false,
    mayBeOrdinary: true,
    ...range(type, summary.lower_bound, summary.upper_bound),
  }
}

export function columnBounds(file: LiveFile, { id, type }: Field): Bounds {
  const { values, nulls, nans: countedNans, lower: low, upper: high } = file.metricsOf(id as number)
  const nans = isFloat(type) ? countedNans : 0
  const { lower, upper } = range(type, low, high)
  // A writer that does not count may record zero for the values and the nulls alike.
  if (values === 0) return { mayBeNull: true, mayBeNaN: isFloat(type), mayBeOrdinary: true, lower, upper }
  return {
    mayBeNull: nulls !== 0,
    mayBeNaN: nans !== 0 && (nulls ?? 0) !== values,
    mayBeOrdinary: (nulls ?? 0) + (nans ?? 0) !== values,
    lower,
    upper,
  }
}

export function magnitudeOf({ mayBeOrdinary, lower, upper }: Bounds, field: Field): number | undefined {
  if (!mayBeOrdinary) return 0
  if (lower === undefined || upper === undefined) return undefined
  return Math.max(-Number(lower), Number(upper)) / 10 ** (field.type.kind === 'numeric' ? field.type.scale : 0)
}
