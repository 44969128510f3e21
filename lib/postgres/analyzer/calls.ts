import { identifier, type SqlType, TYPES } from '../../common/types/index.js'
import { type Call, call, type Expr, listSyntax, literal } from '../../planner/plan/index.js'
import { type Routine, signatureOf } from './catalog-cache.js'
import { required } from './scope.js'

export function operatorCall(operator: Routine, type: SqlType, args: readonly Expr[]): Call {
  const syntax = args.length === 1 ? [`(${operator.sql} `, 0, ')'] : ['(', 0, ` ${operator.sql} `, 1, ')']
  return call(signatureOf(operator), type, args, syntax)
}

export function cast(argument: Expr, type: SqlType): Expr {
  if (argument.type.oid === type.oid) return argument
  return call(`cast(${argument.type.name},${type.name})`, type, [argument], ['(', 0, `)::${type.sql}`])
}

/** A field of a composite, counted from 1. */
export function fieldCall(composite: Expr, number: number): Call {
  const field = required(composite.type.fields?.[number - 1])
  return call('field', field.type, [composite, literal(number, TYPES.int4)], ['(', 0, `).${identifier(field.name)}`])
}

/** The first field of a record whose fields SQL cannot name. SEARCH BREADTH FIRST keeps its depth there. */
export function leadingBigint(record: Expr): Call {
  const syntax = ['(pg_catalog.substring((', 0, `)::${TYPES.text.sql}, '^[(](-?[0-9]+)'))::${TYPES.int8.sql}`]
  return call('first field of a record', TYPES.int8, [record], syntax)
}

const RECORD = 2249

export function rowCall(type: SqlType, args: readonly Expr[], names: readonly string[]): Call {
  if (type.oid !== RECORD) return call('row', type, args, listSyntax('row(', args.length, ', ', `)::${type.sql}`))
  const fields = args.map((arg, i) => ({ name: names[i] ?? '', type: arg.type, typmod: -1 }))
  // Only a subquery can give the fields of an anonymous record their names.
  const named = fields.flatMap(({ name }, i) => [i === 0 ? '' : ', ', i, ` as ${identifier(name)}`])
  const syntax = names.every((name, i) => name === `f${i + 1}`)
    ? listSyntax('row(', args.length, ', ', ')')
    : ['(select whole.*::record from (select ', ...named, ') whole)']
  return call('row', { ...type, fields }, args, syntax)
}
