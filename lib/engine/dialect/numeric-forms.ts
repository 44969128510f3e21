import { type SqlType, TYPES } from '../../common/types/index.js'
import type { LakeType } from '../../lake/table/index.js'
import type { DisplayScale, EngineValue, Form } from './value.js'
import { literalSql } from './values.js'

/** DuckDB computes in 64 bits up to the first width, and several times slower in 128 bits up to the second. */
export const [NARROW, WIDE] = [18, 38]

export const INTEGER_LIMITS: Readonly<Record<string, number>> = { int2: 2 ** 15, int4: 2 ** 31, int8: 2 ** 63 }

export type DecimalValue = EngineValue & Readonly<{ form: Extract<Form, { kind: 'decimal' }>; magnitude: number }>

export const isDecimal = (value: EngineValue): value is DecimalValue => value.form?.kind === 'decimal'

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

/** A type's magnitude stops just short of its largest value, from which a carry reaches the next digit. */
export const withCarry = (magnitude: number): number => magnitude * 1.0001

/** The decimal that has the digits of an integer, with `scale` of them after the point. */
export function fromUnits(units: string, width: number, scale: number): DecimalValue {
  const whole = decimal(units, width, 0)
  if (scale === 0) return whole
  const unit = decimal(`'0.${'1'.padStart(scale, '0')}'`, scale + 1, scale)
  return decimal(`${whole.sql} * ${unit.sql}`, Math.max(width, scale + 1), scale)
}

/** How many digits PostgreSQL shows after the point, and the most that it can be. */
export const displayOf = ({ display, form }: DecimalValue): DisplayScale =>
  display ?? { sql: String(form.scale), most: form.scale }

export function numericConstant(text: string | null): EngineValue {
  if (text === null) return { ...decimal('NULL', 1, 0, 0), constant: null }
  const [, whole, fraction = ''] = /^-?(\d+)(?:\.(\d+))?$/.exec(text) ?? []
  const width = (whole?.length ?? Infinity) + fraction.length
  if (width > WIDE) return { sql: literalSql(text, TYPES.numeric), type: TYPES.numeric, constant: text }
  return { ...decimal(`'${text}'`, width, fraction.length, Math.abs(Number(text))), constant: text }
}

/** A value as a scan gives it. A numeric that is not stored as a decimal is text. */
export function stored(sql: string, type: SqlType, layout: LakeType, magnitude?: number): EngineValue {
  if (layout.kind === 'numeric') return { ...decimal(sql, layout.precision, layout.scale, magnitude), sql }
  if (type.name === 'numeric') return { sql, type }
  return { sql, type, magnitude, form: holdsNumeric(type) ? { kind: 'stored', type: layout } : undefined }
}

function holdsNumeric({ name, element, fields = [] }: SqlType): boolean {
  return name === 'numeric' || (!!element && holdsNumeric(element)) || fields.some(({ type }) => holdsNumeric(type))
}

/** The values as decimals of one type, if there is one that holds them all. They lose their display scales. */
export function aligned(values: readonly EngineValue[]): DecimalValue[] | undefined {
  if (!values.every(isDecimal)) return undefined
  const scale = largest(values.map(({ form }) => form.scale))
  const magnitude = largest(values.map((value) => value.magnitude))
  const needed = digitsOf(magnitude) + scale
  if (needed > WIDE) return undefined
  // A column that keeps its type can still be filtered within its scan.
  const kept = values.filter(({ form, constant }) => constant === undefined && form.scale === scale)
  const width = Math.max(needed, largest(kept.map(({ form }) => form.width)))
  return values.map((value) => decimal(value.sql, width, scale, magnitude))
}

export const largest = (numbers: readonly number[]): number => numbers.reduce((a, b) => Math.max(a, b), 0)
