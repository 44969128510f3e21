import { type SqlType, TYPES } from '../../common/types/index.js'
import type { LakeType } from '../../lake/table/index.js'
import { type EngineValue, type Exact, exactSql, type Form } from './value.js'
import { literalSql } from './values.js'

/** DuckDB computes in 64 bits up to the first width, and several times slower in 128 bits up to the second. */
export const [NARROW, WIDE] = [18, 38]

const DOUBLE_DIGITS = 15

export const INTEGER_LIMITS: Readonly<Record<string, number>> = { int2: 2 ** 15, int4: 2 ** 31, int8: 2 ** 63 }

export type DecimalValue = EngineValue & Readonly<{ form: Extract<Form, { kind: 'decimal' }>; magnitude: number }>

export const isDecimal = (value: EngineValue): value is DecimalValue => value.form?.kind === 'decimal'
export const isDouble = (value: EngineValue): boolean => value.form?.kind === 'double'

/** The digits before the point. The margin covers the rounding in the arithmetic on magnitudes. */
export const digitsOf = (magnitude: number): number => Math.max(1, Math.floor(Math.log10(magnitude * 1.000001)) + 1)

export function decimal(sql: string, width: number, scale: number, magnitude = Infinity): DecimalValue {
  return {
    sql: `CAST(${sql} AS DECIMAL(${width}, ${scale}))`,
    type: TYPES.numeric,
    form: { kind: 'decimal', width, scale },
    magnitude: Math.min(magnitude, 0.99999 * 10 ** (width - scale)),
  }
}

/** A decimal that is just wide enough. */
export function fitted(sql: string, scale: number, magnitude: number): DecimalValue {
  return decimal(sql, Math.min(WIDE, digitsOf(magnitude) + scale), scale, magnitude)
}

export const double = (sql: string, exact?: Exact): EngineValue => ({
  sql: `CAST(${sql} AS DOUBLE)`,
  type: TYPES.numeric,
  form: { kind: 'double' },
  exact,
})

export const numericText = (exact: Exact): EngineValue => ({ sql: exactSql(exact), type: TYPES.numeric })

export function numericConstant(text: string | null): EngineValue {
  if (text === null) return { ...decimal('NULL', 1, 0, 0), constant: null }
  const [, whole, fraction = ''] = /^-?(\d+)(?:\.(\d+))?$/.exec(text) ?? []
  const width = (whole?.length ?? Infinity) + fraction.length
  if (width > WIDE) return { sql: literalSql(text, TYPES.numeric), type: TYPES.numeric, constant: text }
  return { ...decimal(`'${text}'`, width, fraction.length, Math.abs(Number(text))), constant: text }
}

/** A value as a scan gives it. */
export function stored(sql: string, type: SqlType, layout: LakeType, magnitude?: number): EngineValue {
  if (layout.kind === 'numeric') return { ...decimal(sql, layout.precision, layout.scale, magnitude), sql }
  return { sql, type, magnitude, form: holdsNumeric(type) ? { kind: 'stored', type: layout } : undefined }
}

function holdsNumeric({ name, element, fields = [] }: SqlType): boolean {
  return name === 'numeric' || (!!element && holdsNumeric(element)) || fields.some(({ type }) => holdsNumeric(type))
}

export function exactOf(value: EngineValue): Exact {
  const operand = { operand: value.sql }
  if (value.exact) return value.exact
  if (isDouble(value)) return ['lakewire_numeric_from_float8(', operand, ')']
  if (!isDecimal(value)) return [operand]
  // DuckDB leaves out the zero before the point of a type that has no digits there.
  const { width, scale } = value.form
  return width > scale
    ? ['CAST(', operand, ' AS VARCHAR)']
    : ['lakewire_numeric_from_text(CAST(', operand, ' AS VARCHAR))']
}

/** A call of one of the workers' exact functions. An argument that is a string is SQL. */
export function exactCall(name: string, ...args: readonly (EngineValue | string)[]): Exact {
  const pieces = args.flatMap((arg, i) => [i === 0 ? '' : ', ', ...(typeof arg === 'string' ? [arg] : exactOf(arg))])
  return [`lakewire_numeric_${name}(`, ...pieces, ')']
}

export const asDouble = (value: EngineValue): string => (isDouble(value) ? value.sql : `CAST(${value.sql} AS DOUBLE)`)

/** Rounds away the noise that binary arithmetic leaves beyond the 15th digit of `reference`. */
export function significant(sql: string, reference = `abs(${sql})`): string {
  const exponent = `floor(log10(if(${reference} < 1e300, greatest(${reference}, 1e-290), 1)))`
  return `round(${sql}, CAST(${DOUBLE_DIGITS - 1} - ${exponent} AS INTEGER))`
}

/** The double nearest to the number's first 15 digits, so that equal numbers give equal doubles. */
export function comparableDouble(value: EngineValue): string {
  const short =
    isDecimal(value) && value.form.scale <= 8 && digitsOf(value.magnitude) + value.form.scale <= DOUBLE_DIGITS
  return short ? asDouble(value) : significant(asDouble(value))
}

/** The numerics in the one form that holds them all. Each keeps its exact digits. */
export function inOneForm(values: readonly EngineValue[]): EngineValue[] {
  if (values.some((value) => !value.form)) return values.map((value) => numericText(exactOf(value)))
  if (!values.every(isDecimal))
    return values.map((value) => (isDouble(value) ? value : double(value.sql, exactOf(value))))
  const scale = largest(values.map(({ form }) => form.scale))
  const magnitude = largest(values.map((value) => value.magnitude))
  const needed = digitsOf(magnitude) + scale
  // A column that keeps its type can still be filtered within its scan.
  const kept = values.filter(({ form, constant }) => constant === undefined && form.scale === scale)
  const width = Math.min(WIDE, Math.max(needed, largest(kept.map(({ form }) => form.width))))
  return values.map((value) => ({
    ...decimal(value.sql, width, scale, magnitude),
    exact: value.exact ?? (needed > WIDE ? exactOf(value) : undefined),
  }))
}

const largest = (numbers: readonly number[]): number => numbers.reduce((a, b) => Math.max(a, b), 0)
