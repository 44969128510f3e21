// SQL between the text of a numeric without a precision and the decimal and companion that store it.
import {
  type Column,
  type DecimalType,
  decimalOf,
  decimalText,
  type Field,
  holdsBareNumeric,
  lakeTypeOf,
  NARROW_PRECISION,
  SCALE_NOTE,
  type ScannedColumn,
  type ScanPlan,
} from '../../lake/table/index.js'
import { typeSql } from './syntax.js'

/** As PostgreSQL prints one. */
const NUMERIC_TEXT = String.raw`(0|-?[1-9]\d*)(\.\d+)?|0\.\d+|-0\.\d*[1-9]\d*|NaN|-?Infinity`

/** Gives what `nearestDecimal` does. */
function nearestSql(text: string, type: DecimalType): string {
  const greatest = decimalText(10n ** BigInt(type.precision) - 1n, type.scale)
  const limit = `CASE WHEN starts_with(${text}, '-') THEN '-${greatest}' WHEN ${text} IS NOT NULL THEN '${greatest}' END`
  return `coalesce(TRY_CAST(${text} AS ${typeSql(type)}), CAST(${limit} AS ${typeSql(type)}))`
}

function companionSql(text: string, type: DecimalType, usualScale: number): string {
  const scale = `strlen(split_part(${text}, '.', 2))`
  const isLost = `${scale} > ${type.scale} OR TRY_CAST(${text} AS ${typeSql(type)}) IS NULL`
  return `CASE WHEN ${isLost} THEN ${text} WHEN ${scale} <> ${usualScale} THEN '${SCALE_NOTE}' || ${scale} END`
}

/** What to store for a field that has a companion, from the text of its value or the texts of its elements. */
export function storedPairSql(texts: string, field: Field): readonly [decimal: string, companion: string] {
  const [type, usualScale] = [decimalOf(field), field.companion?.usualScale ?? 0]
  if (field.type.kind !== 'list') return [nearestSql(texts, type), companionSql(texts, type, usualScale)]
  const each = (sql: string): string => `list_transform(${texts}, lambda e: ${sql})`
  return [each(nearestSql('e', type)), each(companionSql('e', type, usualScale))]
}

/** The scale that a companion gives, if that is at most `most`. Comparing is quicker than parsing. */
function notedSql(companion: string, field: Field, most: number): string {
  const cases = Array.from({ length: most + 1 }, (_, scale) => `WHEN '${SCALE_NOTE}${scale}' THEN ${scale}`)
  const usual = field.companion?.usualScale ?? 0
  return `CASE WHEN ${companion} IS NULL THEN ${usual} ELSE CASE ${companion} ${cases.reverse().join(' ')} ELSE ${usual} END END`
}

/** The noted scale, or as many more places as the decimal needs. */
function scaleSql(digits: string, companion: string, field: Field): string {
  const { scale } = decimalOf(field)
  return `greatest(strlen(rtrim(${digits}, '0')) - strlen(${digits}) + ${scale}, ${notedSql(companion, field, scale)})`
}

/**
 * The text of a value. `digits` is that of its decimal. Another engine may have changed the decimal, so a companion's
 * number counts only if it has this decimal, and a scale only adds zeros.
 */
function numberSql(decimal: string, digits: string, companion: string, field: Field): string {
  const type = decimalOf(field)
  const agrees = `regexp_full_match(${companion}, '${NUMERIC_TEXT}') AND ${nearestSql(companion, type)} = ${decimal}`
  const shown = `rtrim(left(${digits}, strlen(${digits}) - ${type.scale} + ${scaleSql(digits, companion, field)}), '.')`
  return `CASE WHEN ${companion} < '${SCALE_NOTE}' AND ${agrees} THEN ${companion} ELSE ${shown} END`
}

const needsCompanion = ({ type, hasScales = false }: ScannedColumn, field: Field): boolean =>
  field.companion !== undefined && (hasScales || holdsBareNumeric(type))

/** The plan that reads what the files hold: the decimals, and after all columns the companions that are needed. */
export function asStored(plan: ScanPlan): ScanPlan {
  if (!plan.fields.some(({ companion }) => companion)) return plan
  const columns = plan.columns.map((column, i) => {
    const field = plan.fields[i] as Field
    return field.companion ? { ...column, type: lakeTypeOf(field.type) } : column
  })
  const added = plan.fields.flatMap((field, i) =>
    field.companion && needsCompanion(plan.columns[i] as Column, field) ? field.companion.field : [],
  )
  return {
    ...plan,
    fields: [...plan.fields, ...added],
    columns: [...columns, ...added.map(({ name, type }) => ({ name, type: lakeTypeOf(type), required: false }))],
    magnitudes: [...plan.magnitudes, ...added.map(() => undefined)],
  }
}

/** A query for the plan's columns and their scales, from one for those of `asStored(plan)`. */
export function selectNumerics(plan: ScanPlan, rows: string): string {
  if (!plan.fields.some(({ companion }) => companion)) return rows
  const names = plan.fields.map((_, i) => `v${i}`)
  const digits: string[] = []
  const scales: string[] = []
  const values = plan.fields.map((field, i) => {
    const [column, decimal, companion] = [plan.columns[i] as ScannedColumn, `v${i}`, `companion${i}`]
    if (!needsCompanion(column, field)) return field.companion ? rescaledSql(decimal, field, column) : decimal
    names.push(companion)
    if (field.type.kind === 'list') {
      const element = numberSql('e', digitsSql('e', field), `${companion}[i]`, field)
      return `list_transform(${decimal}, lambda e, i: ${element})`
    }
    digits.push(`${digitsSql(decimal, field)} AS digits${i}`)
    if (column.type.kind !== 'numeric') return numberSql(decimal, `digits${i}`, companion, field)
    // Only our own files can show that no value needs all the places of the stored decimal.
    const isTrusted = column.type.scale < decimalOf(field).scale
    const scale = isTrusted ? notedSql(companion, field, column.type.scale) : scaleSql(`digits${i}`, companion, field)
    scales.push(`CAST(CASE WHEN ${decimal} IS NOT NULL THEN ${scale} END AS INTEGER)`)
    return rescaledSql(decimal, field, column)
  })
  return `SELECT ${[...values, ...scales]} FROM (SELECT ${['*', ...digits]} FROM (${rows}) AS stored(${names}))`
}

/** With a point, even if no digit follows it. */
function digitsSql(decimal: string, field: Field): string {
  const text = (sql: string): string => `CAST(${sql} AS VARCHAR)`
  return viaNarrow(decimal, decimalOf(field), text) + (decimalOf(field).scale === 0 ? ` || '.'` : '')
}

function rescaledSql(decimal: string, field: Field, { type }: Column): string {
  const stored = decimalOf(field)
  const cast = (sql: string): string => `CAST(${sql} AS ${typeSql(type)})`
  if (type.kind !== 'numeric' || type.scale === stored.scale) return cast(decimal)
  return type.precision === NARROW_PRECISION ? cast(narrowSql(decimal, stored)) : viaNarrow(decimal, stored, cast)
}

const narrowSql = (decimal: string, { scale }: DecimalType): string =>
  `CAST(${decimal} AS DECIMAL(${NARROW_PRECISION},${scale}))`

/** DuckDB prints and rescales a decimal of 64 bits many times faster than one of 128, and most values fit 64. */
function viaNarrow(decimal: string, type: DecimalType, convert: (sql: string) => string): string {
  if (type.scale >= NARROW_PRECISION) return convert(decimal)
  const limit = 10 ** (NARROW_PRECISION - type.scale)
  const bound = (sign: string): string => `CAST('${sign}${limit}' AS ${typeSql(type)})`
  const fits = `${decimal} > ${bound('-')} AND ${decimal} < ${bound('')}`
  return `(CASE WHEN ${fits} THEN ${convert(narrowSql(decimal, type))} ELSE ${convert(decimal)} END)`
}
