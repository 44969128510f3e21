import type { Datum, SqlType } from '../../common/types/index.js'
import type { Item } from '../../planner/deparse/index.js'
import { ofOneSign } from './interval-keys.js'
import { inOneForm, numericText, textOf } from './numeric/index.js'
import { decimal, isDecimal, numericConstant, stored } from './numeric-forms.js'
import { hasParts, mapParts, opened, packed, unpacked } from './packing.js'
import { isCostly } from './shared-arguments.js'
import { type EngineValue, NotPushable, typed } from './value.js'
import { literalSql } from './values.js'

export function constant(value: Datum, type: SqlType): EngineValue {
  if (type.name === 'numeric') return numericConstant(value as string | null)
  const magnitude = /^int[248]$/.test(type.name) ? Math.abs(Number(value)) : undefined
  return { sql: literalSql(value, type), type, constant: value, magnitude }
}

/** The value in `engineType(value.type)`. */
export function plain(value: EngineValue): EngineValue {
  if (!value.form) return value
  return value.form.kind === 'stored' ? typed(value.sql, value.type) : numericText(textOf(value))
}

/** SQL that the encoders take, and that has all of PostgreSQL's digits. */
export const outputSql = (value: EngineValue): string => (hasParts(value) ? textOf(value) : value.sql)

/** An element of an array, in the form in which the array holds it. */
export function elementOf({ type, form }: EngineValue, sql: string): EngineValue {
  const element = type.element ?? type
  const layout = form?.kind === 'stored' && form.type.kind === 'array' ? form.type.element : undefined
  return layout ? stored(sql, element, layout) : { sql, type: element }
}

/** A field of a composite, counted from 1. */
export function fieldOf(composite: EngineValue, number: number): EngineValue {
  const { form } = composite
  const type = composite.type.fields?.[number - 1]?.type as SqlType
  const layout = form?.kind === 'stored' && form.type.kind === 'composite' ? form.type.fields[number - 1] : undefined
  const sql = `struct_extract(${composite.sql}, 'f${number}')`
  return layout ? stored(sql, type, layout.type) : { sql, type }
}

export function named(value: EngineValue, name: string): Readonly<{ items: readonly Item[]; value: EngineValue }> {
  if (value.struct) return { items: [{ sql: value.struct, name }], value: unpacked(value, name) }
  const items: Item[] = []
  const carried = (sql: string): string => {
    const own = items.length === 0 ? name : `${name}_${items.length}`
    items.push({ sql, name: own })
    return own
  }
  return { items, value: mapParts(value, carried) }
}

/** Whether DuckDB orders and equates the type's plain form as PostgreSQL does. */
function comparesAlike({ name, element, fields }: SqlType, numerics: boolean): boolean {
  const parts = element ? [element] : fields?.map(({ type }) => type)
  if (parts) return parts.every((part) => part.name !== 'interval' && comparesAlike(part, numerics))
  return name === 'numeric' ? numerics : name !== 'bpchar' && name !== 'jsonb'
}

/** Gives nothing for a value that cannot be sorted or grouped here. A numeric may also need its `columnKey`. */
export function keyOf(value: EngineValue): EngineValue | undefined {
  return value.type.name === 'numeric' || comparesAlike(value.type, value.form !== undefined) ? value : undefined
}

export function key(value: EngineValue): EngineValue {
  const result = keyOf(value)
  if (!result) throw new NotPushable(`sorting or grouping by this value of type ${value.type.name}`)
  return value.type.name === 'interval' ? ofOneSign(result) : result
}

/** The values in one form, so that they can share a column. */
export function unified(values: readonly EngineValue[]): EngineValue[] {
  if (values[0]?.type.name === 'numeric') return inOneForm(values)
  return values.map(plain).map((value) => ({ ...value, magnitude: undefined }))
}

type Chooser = (choices: readonly string[]) => string

/** An expression that gives one of the values unchanged, as CASE and `lag` do. One that `skipsNulls` is like `coalesce`. */
export function oneOf(values: readonly EngineValue[], choose: Chooser, skipsNulls = false): EngineValue {
  const choices = unified(values)
  const first = choices[0] as EngineValue
  const sql = `(${choose(choices.map((value) => value.sql))})`
  if (!hasParts(first)) return unpacked(first, sql)
  const unlessNull = (value: EngineValue, part: string): string =>
    skipsNulls ? `CASE WHEN ${value.sql} IS NOT NULL THEN ${part} END` : part
  // A scale that is chosen apart from its decimal costs nothing where no one asks for it.
  const isRepeatable = !isCostly(sql) && !values.some(({ volatile, struct }) => volatile || struct)
  if (first.display && choices.length > 1 && isRepeatable) {
    const scale = `(${choose(choices.map((value) => unlessNull(value, value.display?.sql ?? 'NULL')))})`
    return { ...mapParts(first, () => sql), display: { ...first.display, sql: scale } }
  }
  const structs = choices.map((value) =>
    skipsNulls ? opened([value], ([own]) => unlessNull(own, packed(own))) : packed(value),
  )
  return unpacked(first, `(${choose(structs)})`)
}

/** Leaves room for a step's arithmetic to stay in decimals. */
const RECURRING_DIGITS = 30

/** Any round may change a numeric's scale, so it is text. Rows that are compared must keep their first scale. */
export function recurring(value: EngineValue, isCompared: boolean, first = value): EngineValue {
  if (value.type.name !== 'numeric' || !isCompared) return { ...plain(value), magnitude: undefined }
  const isFixed = isDecimal(value) && isDecimal(first) && !value.display && value.form.scale === first.form.scale
  if (!isFixed || value.form.scale >= RECURRING_DIGITS)
    throw new NotPushable('a recursive UNION whose numbers change scale')
  return decimal(value.sql, RECURRING_DIGITS, value.form.scale)
}
