// A numeric without a precision is stored as a decimal, which every engine reads, and a hidden text column: its
// companion. docs/storage-format.md has the format.
import type { Field, StoredType } from './field.js'
import type { LakeType } from './lake-type.js'
import { floorDivide, parseDecimal } from './value.js'

/** Followed by the companion's field id. The value is its column's field id, a comma, and the usual scale. */
export const COMPANION_PREFIX = 'lakewire.companion.'

/** Begins a companion's value that only gives a scale. It sorts above the text of every number. */
export const SCALE_NOTE = 'scale '

/** Begins the names of the data files whose companions Lakewire wrote, and which therefore agree with their decimals. */
export const OWN_FILE_PREFIX = 'lakewire-'

/** A decimal of so many digits fits 64 bits, in which engines compute fastest. */
export const NARROW_PRECISION = 18

export type DecimalType = Extract<StoredType, { kind: 'numeric' }>

/** Whether it is a numeric without a precision, or has one inside. */
export function holdsBareNumeric(type: LakeType): boolean {
  if (type.kind === 'array') return holdsBareNumeric(type.element)
  if (type.kind === 'composite') return type.fields.some((field) => holdsBareNumeric(field.type))
  return type.kind === 'bare-numeric'
}

/** The decimal of a field that has a companion. */
export const decimalOf = ({ type }: Field): DecimalType => (type.kind === 'list' ? type.element : type) as DecimalType

function arePaired(column: StoredType, companion: StoredType): boolean {
  const isPair = (a: StoredType, b: StoredType): boolean => a.kind === 'numeric' && b.kind === 'text'
  if (column.kind === 'list' && companion.kind === 'list') return isPair(column.element, companion.element)
  return isPair(column, companion)
}

/** The fields that clients see, with the companions attached to them. One that has lost its column stays hidden. */
export function withCompanionsHidden(fields: readonly Field[], properties: Readonly<Record<string, string>>): Field[] {
  const links = new Map<Field, readonly number[]>()
  for (const field of fields) {
    const link = /^(\d+),(\d+)$/.exec(properties[COMPANION_PREFIX + field.id] ?? '')
    if (link) links.set(field, link.slice(1).map(Number))
  }
  const attached = (column: Field): Field => {
    for (const [field, [columnId, usualScale = 0]] of links) {
      if (columnId !== column.id || !arePaired(column.type, field.type)) continue
      if (usualScale <= decimalOf(column).scale) return { ...column, companion: { field, usualScale } }
    }
    return column
  }
  return fields.filter((field) => !links.has(field)).map(attached)
}

/**
 * The digits of the decimal that stands for a numeric: the nearest one, with NaN at the top. So a greater number never
 * has a lesser decimal, which is what lets bounds and partitions prune.
 */
export function nearestDecimal(text: string, { precision, scale }: DecimalType): bigint {
  const greatest = 10n ** BigInt(precision) - 1n
  const isNegative = text.startsWith('-')
  const tenths = parseDecimal(isNegative ? text.slice(1) : text, scale + 1)?.floor
  const rounded = tenths === undefined ? greatest : floorDivide(tenths + 5n, 10n)
  const size = rounded < greatest ? rounded : greatest
  return isNegative ? -size : size
}
