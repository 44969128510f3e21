import type { Datum, SqlType } from '../../common/types/index.js'
import type { Item } from '../../planner/deparse/index.js'
import { ofOneSign } from './interval-keys.js'
import {
  decimal,
  double,
  exactOf,
  inOneForm,
  isDecimal,
  isDouble,
  numericConstant,
  numericText,
  significant,
  stored,
  WIDE,
} from './numeric-forms.js'
import { computedExact, type EngineValue, exactSql, mapOperands, NotPushable, typed } from './value.js'
import { literalSql } from './values.js'

export function constant(value: Datum, type: SqlType): EngineValue {
  if (type.name === 'numeric') return numericConstant(value as string | null)
  const magnitude = /^int[248]$/.test(type.name) ? Math.abs(Number(value)) : undefined
  return { sql: literalSql(value, type), type, constant: value, magnitude }
}

/** The value in `engineType(value.type)`. */
export function plain(value: EngineValue): EngineValue {
  if (!value.form) return value
  return value.form.kind === 'stored' ? typed(value.sql, value.type) : numericText(exactOf(value))
}

/** SQL that the encoders take, and that has all of PostgreSQL's digits. */
export const outputSql = (value: EngineValue): string => (value.exact || isDouble(value) ? plain(value).sql : value.sql)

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
  const items = [{ sql: value.sql, name }]
  const carried = (sql: string): string => {
    const operandName = `${name}_${items.length}`
    items.push({ sql, name: operandName })
    return operandName
  }
  // The two forms of a volatile value would disagree.
  const exact = value.exact && !value.volatile ? mapOperands(value.exact, carried) : undefined
  return { items, value: { sql: name, type: value.type, form: value.form, magnitude: value.magnitude, exact } }
}

/** Whether DuckDB orders and equates the type's plain form as PostgreSQL does. */
function comparesAlike({ name, element, fields }: SqlType, numerics: boolean): boolean {
  const parts = element ? [element] : fields?.map(({ type }) => type)
  if (parts) return parts.every((part) => part.name !== 'interval' && comparesAlike(part, numerics))
  return name === 'numeric' ? numerics : name !== 'bpchar' && name !== 'jsonb'
}

export function keyOf(value: EngineValue): EngineValue | undefined {
  if (isDouble(value)) return double(significant(value.sql))
  return comparesAlike(value.type, value.form !== undefined) ? { ...value, exact: undefined } : undefined
}

export function key(value: EngineValue): EngineValue {
  const result = keyOf(value)
  if (!result) throw new NotPushable(`sorting or grouping by this value of type ${value.type.name}`)
  return value.type.name === 'interval' ? ofOneSign(result) : result
}

/** The values in one form, with exact digits in one operand for all of them or for none. */
export function unified(values: readonly EngineValue[]): EngineValue[] {
  if (values[0]?.type.name !== 'numeric') {
    return values.map(plain).map((value) => ({ ...value, magnitude: undefined }))
  }
  const alike = inOneForm(values)
  const exact = alike.some((value) => value.exact) && !values.some((value) => value.volatile)
  return alike.map((value) => ({ ...value, exact: exact ? computedExact(exactSql(exactOf(value))) : undefined }))
}

/** An expression that gives one of the values unchanged, as CASE and `lag` do. */
export function oneOf(values: readonly EngineValue[], choose: (choices: readonly string[]) => string): EngineValue {
  const choices = unified(values)
  const { type, form, magnitude, exact } = choices[0] as EngineValue
  const exactChoices = (): string[] => choices.map((value) => exactSql(exactOf(value)))
  return {
    sql: `(${choose(choices.map(({ sql }) => sql))})`,
    type,
    form,
    magnitude,
    exact: exact && computedExact(`(${choose(exactChoices())})`),
  }
}

export function recurring(value: EngineValue, first?: EngineValue): EngineValue {
  if (value.type.name !== 'numeric' || (first && !first.form)) return { ...plain(value), magnitude: undefined }
  const scale = first && isDecimal(first) ? first.form.scale : undefined
  if (!isDecimal(value) || value.form.scale > (scale ?? WIDE)) {
    throw new NotPushable('a recursive query whose numbers gain digits')
  }
  return decimal(value.sql, WIDE, scale ?? value.form.scale)
}
