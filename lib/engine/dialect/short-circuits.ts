// PostgreSQL stops at the operand that decides an AND or an OR, and queries count on it: `n <> 0 and total / n > 1`.
// DuckDB computes all the operands of one that gives a value, and reorders those of a filter while it runs.
import {
  type Call,
  caseCall,
  dependenciesOf,
  type Expr,
  hasSubquery,
  isEquality,
  literal,
  nameOf,
  operandsOf,
  test,
} from '../../planner/plan/index.js'

const DIVIDES = /^(\/|%|mod|div)$/
const HAS_DOMAIN = /^(ln|log|log10|sqrt|power|\^|asin|acos|make_date|to_date|to_timestamp|to_number)$/
const PARSES = /^cast\((text|varchar|bpchar|jsonb?),(?!text|varchar|bpchar|name)/

/** Each is written once more for every call that it guards. */
const MAX_GUARDS = 4
const MAX_GUARD_SIZE = 40

type ShortCircuit = Readonly<{ condition: Expr; columns: readonly number[] }>

/** Whether the call fails for ordinary values. */
function isPartial({ signature, args }: Call): boolean {
  const name = nameOf(signature)
  return DIVIDES.test(name) ? args[1]?.kind !== 'constant' : HAS_DOMAIN.test(name) || PARSES.test(signature)
}

const canFail = (expr: Expr): expr is Call => expr.kind === 'call' && (isPartial(expr) || expr.args.some(canFail))

const sizeOf = (expr: Expr): number => operandsOf(expr).reduce((sum, operand) => sum + sizeOf(operand), 1)

/** The same AND or OR, in which a call that can fail gives null wherever an earlier operand has decided. */
export function shortCircuited(whole: Call): Call {
  const { signature, args } = whole
  if ((signature !== 'and' && signature !== 'or') || !args.slice(1).some(canFail)) return whole
  const earlier: ShortCircuit[] = []
  const guardedArgs = args.map((arg) => {
    const result = guarded(arg, earlier, mayJoin(arg))
    const { columns, volatile } = dependenciesOf(arg)
    const isRepeatable = !volatile && !hasSubquery(arg) && sizeOf(arg) <= MAX_GUARD_SIZE
    if (isRepeatable) earlier.push({ condition: undecided(arg, signature), columns: [...columns] })
    return result
  })
  return { ...whole, args: guardedArgs }
}

/** A side of such a test must keep to its own columns, or no hash join could use it. */
const mayJoin = (expr: Expr): boolean => isEquality(expr) && expr.args.every(({ kind }) => kind !== 'constant')

function guarded(expr: Expr, guards: readonly ShortCircuit[], ownColumnsOnly: boolean): Expr {
  if (!canFail(expr)) return expr
  if (!isPartial(expr)) return { ...expr, args: expr.args.map((arg) => guarded(arg, guards, ownColumnsOnly)) }
  const own = dependenciesOf(expr).columns
  const isRelated = ({ columns }: ShortCircuit): boolean => columns.some((id) => own.has(id))
  const usable = ownColumnsOnly ? guards.filter(({ columns }) => columns.every((id) => own.has(id))) : guards
  const chosen = [...usable.filter((guard) => !isRelated(guard)), ...usable.filter(isRelated)].slice(-MAX_GUARDS)
  // The earliest goes outermost, as it may guard the others in turn.
  return usable
    .filter((guard) => chosen.includes(guard))
    .reduceRight((inner: Expr, { condition }) => onlyIf(condition, inner), expr)
}

const undecided = (operand: Expr, connective: 'and' | 'or'): Expr =>
  test(connective === 'and' ? 'is not false' : 'is not true', operand)

const onlyIf = (condition: Expr, value: Expr): Expr =>
  caseCall(value.type, [condition, value, literal(null, value.type)])
