import { type Expr, nameOf } from './expr.js'
import { isOrdered, WIDENING } from './narrowing.js'

const CONNECTIVES = new Set(['and', 'or', 'not', 'is null', 'is not null'])
const COMPARISON = /^((any|all) )?(=|<>|<|<=|>|>=)$|^starts_with$/

/**
 * Whether a condition tells nothing of a row but by its result: it cannot fail, and calls nothing outside the engine.
 * These are the comparisons of simple columns with constants, which are also the conditions that prune files.
 */
export function isLeakproof(expr: Expr): boolean {
  if (expr.kind !== 'call') return expr.kind !== 'subquery'
  const { signature, args } = expr
  if (CONNECTIVES.has(signature)) return args.every(isLeakproof)
  const isSimple = args
    .map(({ type }) => (type.element ?? type).name)
    .every((name) => name === 'name' || isOrdered(name))
  const [first, second] = args.filter(({ kind }) => kind !== 'constant')
  return isSimple && COMPARISON.test(nameOf(signature)) && !second && (!first || isColumn(first))
}

function isColumn(expr: Expr): boolean {
  if (expr.kind === 'call') return WIDENING.test(expr.signature) && expr.args.every(isColumn)
  return expr.kind === 'column' && !expr.type.element
}
