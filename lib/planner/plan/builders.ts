// The expressions and nodes that lowering and the rewrites both make.
import { type Datum, type SqlType, TYPES } from '../../common/types/index.js'
import { type Call, type ColumnRef, type Constant, type Expr, listSyntax, type Syntax } from './expr.js'
import type { Plan, Projection } from './plan.js'
import { columnsOf } from './walk.js'

/** For booleans, numbers and text, and arrays of them. */
export function literal(value: Datum, type: SqlType): Constant {
  return { kind: 'constant', type, sql: `${literalSql(value)}::${type.sql}`, immutable: true, value }
}

function literalSql(value: Datum): string {
  if (value === null) return 'NULL'
  if (Array.isArray(value)) return `ARRAY[${value.map(literalSql).join(',')}]`
  return `E'${String(value).replace(/['\\]/g, '$&$&')}'`
}

export function call(signature: string, type: SqlType, args: readonly Expr[], syntax: Syntax): Call {
  return { kind: 'call', type, signature, args, syntax }
}

/** A special form that is written like a function. */
export function form(name: string, type: SqlType, args: readonly Expr[]): Call {
  return call(name, type, args, listSyntax(`${name}(`, args.length, ', ', ')'))
}

/** `is null`, `is not true` and the like. */
export const test = (name: string, argument: Expr): Call => call(name, TYPES.bool, [argument], ['(', 0, ` ${name})`])

export const not = (argument: Expr): Call => call('not', TYPES.bool, [argument], ['(not ', 0, ')'])

/** The arguments are each condition followed by its result, and last the result for when none holds. */
export function caseCall(type: SqlType, args: readonly Expr[]): Call {
  const keyword = (i: number): string => (i === args.length - 1 ? ' else ' : i % 2 === 0 ? ' when ' : ' then ')
  return call('case', type, args, ['case', ...args.flatMap((_, i) => [keyword(i), i]), ' end'])
}

export function junction(signature: 'and' | 'or', args: readonly Expr[]): Expr {
  if (args.length === 1 && args[0]) return args[0]
  return call(signature, TYPES.bool, args, listSyntax('(', args.length, ` ${signature} `, ')'))
}

export function filtered(input: Plan, conjuncts: readonly Expr[]): Plan {
  return conjuncts.length === 0 ? input : { kind: 'filter', input, condition: junction('and', conjuncts) }
}

export const passedOn = (column: ColumnRef): Projection => ({ column, expr: column })

export function extended(input: Plan, more: readonly Projection[]): Plan {
  return { kind: 'project', input, projections: [...columnsOf(input).map(passedOn), ...more] }
}

export const withoutRows = (input: Plan): Plan => filtered(input, [literal(false, TYPES.bool)])
