import { type Expr, nameOf } from './expr.js'
import { WIDENING } from './narrowing.js'

const CONNECTIVES = new Set(['and', 'or', 'not', 'is null', 'is not null'])
const COMPARISON = /^((any|all) )?(=|<>|<|<=|>|>=)$|^starts_with$/
const SIMPLE = /^(bool|int[248]|float[48]|numeric|text|varchar|name|bytea|date|time|timestamp|timestamptz|uuid)$/

/**
 * Whether a condition tells nothing of a row but by its result: it cannot fail, and calls nothing outside the engine.
 * These are the comparisons of simple columns with constants, which are also the conditions that prune files.
 */
export function isLeakproof(expr: Expr): boolean {
  if (expr.kind !== 'call') return expr.kind !== 'subquery'
  const { signature, args } = expr
  if (CONNECTIVES.has(signature)) return args.every(isLeakproof)
  const isSimple = args.every(({ type }) => SIMPLE.test((type.element ?? type).name))
  const [first, second] = args.filter(({ kind }) => kind !== 'constant')
  return isSimple && COMPARISON.test(nameOf(signature)) && !second && (!first || isColumn(first))
}

function isColumn(expr: Expr): boolean {
  if (expr.kind === 'call') return WIDENING.test(expr.signature) && expr.args.every(isColumn)
  return expr.kind === 'column' && !expr.type.element
}
