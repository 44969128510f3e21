// A numeric may be several SQL expressions: its value, its display scale, and the operands of its formula. Packed in a
// struct, they are computed together and once.
import { TYPES } from '../../common/types/index.js'
import type { EngineValue, Formula } from './value.js'
import { engineType } from './values.js'

const SIMPLE = /^\w+(\['\w+'\])*$/

export const isSimple = (sql: string): boolean => SIMPLE.test(sql)

/** Lambdas are written from the outside in, so their depth gives each parameter a name that hides no other. */
let depth = 0

/** Computes each argument once, and lets `body` use it by name. An aggregate or a subquery must be an argument. */
export function bound(args: readonly string[], body: (...names: string[]) => string): string {
  const names = args.map((sql, i) => (isSimple(sql) ? sql : `v${depth}_${i}`))
  const parameters = names.filter((name, i) => name !== args[i])
  depth++
  try {
    const sql = body(...names)
    if (parameters.length === 0) return `(${sql})`
    return `invoke(lambda ${parameters.join(', ')}: ${sql}, ${args.filter((arg) => !isSimple(arg)).join(', ')})`
  } finally {
    depth--
  }
}

export const hasParts = ({ display, formula }: EngineValue): boolean => display !== undefined || formula !== undefined

export const operandsOf = (formula: Formula): EngineValue[] =>
  'args' in formula ? formula.args.flatMap(operandsOf) : [formula]

export function typeSql({ form, type }: EngineValue): string {
  if (form?.kind === 'decimal') return `DECIMAL(${form.width}, ${form.scale})`
  return form?.kind === 'estimate' ? 'DOUBLE' : engineType(type)
}

/** `holder` has the part's type and form. */
type PartChange = (sql: string, holder: EngineValue) => string

/** Changes the parts of each operand that is not a constant. */
export function mapOperands(formula: Formula, change: PartChange): Formula {
  if ('args' in formula) return { ...formula, args: formula.args.map((arg) => mapOperands(arg, change)) }
  return formula.constant === undefined ? mapParts(formula, change) : formula
}

/** Changes each of the value's expressions, always in the same order, and its own first. */
export function mapParts(value: EngineValue, change: PartChange): EngineValue {
  const { type, form, magnitude, display, formula } = value
  return {
    sql: change(value.sql, value),
    type,
    form,
    magnitude,
    display: display && { ...display, sql: change(display.sql, { sql: display.sql, type: TYPES.int4 }) },
    formula: formula && mapOperands(formula, change),
  }
}

export function partsOf(value: EngineValue): string[] {
  const parts: string[] = []
  mapParts(value, (sql) => String(parts.push(sql)))
  return parts
}

/** One expression for all of the value. */
export function packed(value: EngineValue): string {
  if (!hasParts(value)) return value.sql
  const fields = (): string[] => partsOf(value).map((sql, i) => `f${i}: ${sql}`)
  return value.struct ?? `({${fields().join(', ')}})`
}

/** The value that `sql` holds, which is packed as `like` would be. */
export function unpacked(like: EngineValue, sql: string): EngineValue {
  if (!hasParts(like)) return mapParts(like, () => sql)
  let count = 0
  const field = (): string => (isSimple(sql) ? `${sql}['f${count++}']` : `struct_extract(${sql}, 'f${count++}')`)
  return { ...mapParts(like, field), struct: isSimple(sql) ? undefined : sql }
}

/** Like `bound`, for a result that may have several parts. */
export function computedFrom(args: readonly string[], body: (...names: string[]) => EngineValue): EngineValue {
  if (args.every(isSimple)) return body(...args)
  let result: EngineValue | undefined
  const sql = bound(args, (...names) => {
    result = body(...names)
    return packed(result)
  })
  return unpacked(result as EngineValue, sql)
}

type Values = readonly EngineValue[]

const isAtHand = (value: EngineValue): boolean => value.constant !== undefined || partsOf(value).every(isSimple)

const argumentsOf = (values: Values): string[] => values.map((value) => (isAtHand(value) ? 'NULL' : packed(value)))

const byName = <List extends Values>(values: List, names: readonly string[]): List =>
  values.map((value, i) => (isAtHand(value) ? value : unpacked(value, names[i] as string))) as Values as List

/** Like `bound`, for values. */
export const opened = <const List extends Values>(values: List, body: (values: List) => string): string =>
  bound(argumentsOf(values), (...names) => body(byName(values, names)))

/** Like `computedFrom`, for values. */
export const sharing = <const List extends Values>(values: List, body: (values: List) => EngineValue): EngineValue =>
  computedFrom(argumentsOf(values), (...names) => body(byName(values, names)))
