import type { Datum, SqlType } from '../../common/types/index.js'
import type { Plan } from './plan.js'

/** Column ids are unique within a query, so a reference needs no scope, even from a correlated subquery. */
export type ColumnRef = Readonly<{ kind: 'column'; type: SqlType; id: number }>

/** An expression without columns, which has one value for the whole statement. PostgreSQL evaluates it. */
export type Constant = Readonly<{
  kind: 'constant'
  type: SqlType
  /** PostgreSQL's SQL for it. It may use the statement's parameters. */
  sql: string
  /** Whether it has the same value in every execution. */
  immutable: boolean
  /** Present for a plain literal, which needs no evaluation. */
  value?: Datum
  /** Present for a bare parameter: its index, from zero. */
  parameter?: number
}>

/** PostgreSQL's SQL for a call: pieces of text, with the index of an argument wherever one goes. */
export type Syntax = readonly (string | number)[]

/** Any operator, function, cast or special form. */
export type Call = Readonly<{
  kind: 'call'
  type: SqlType
  /**
   * What engines look the call up by: `name(declared argument types)` for a function or operator, `cast(from,to)` for
   * a cast, and a bare word (`and`, `case`) for a special form.
   */
  signature: string
  args: readonly Expr[]
  syntax: Syntax
  volatile?: boolean
  /** Set where it is known that the result depends on nothing but the arguments. */
  immutable?: boolean
}>

/** But for `exists`, the plan has one column. */
export type Subquery = Readonly<{ kind: 'subquery'; type: SqlType; plan: Plan }> &
  (
    | Readonly<{ test: 'exists' | 'scalar' | 'array' }>
    | Readonly<{ test: 'any' | 'all'; left: Expr; operator: Readonly<{ signature: string; sql: string }> }>
  )

export type Expr = ColumnRef | Constant | Call | Subquery

export function listSyntax(open: string, count: number, separator: string, close: string): Syntax {
  const items = Array.from({ length: count }, (_, i) => (i === 0 ? [i] : [separator, i]))
  return [open, ...items.flat(), close]
}

export function fillSyntax(syntax: Syntax, argument: (index: number) => string): string {
  return syntax.map((piece) => (typeof piece === 'string' ? piece : argument(piece))).join('')
}

const CONDITIONAL = new Set(['case', 'coalesce', 'and', 'or'])

/** Whether an earlier argument can keep a later one from being computed. */
export const isConditional = (expr: Expr): boolean => expr.kind === 'call' && CONDITIONAL.has(expr.signature)

export function conjunctsOf(condition: Expr | undefined): Expr[] {
  if (!condition) return []
  return condition.kind === 'call' && condition.signature === 'and' ? condition.args.flatMap(conjunctsOf) : [condition]
}

/** `+(int4,int8)` has the name `+`. */
export function nameOf(signature: string): string {
  const open = signature.lastIndexOf('(')
  return open < 0 ? signature : signature.slice(0, open)
}

export const isEquality = (expr: Expr): expr is Call => expr.kind === 'call' && nameOf(expr.signature) === '='

const KEY_EQUALITY = /^=\((int[248],int[248]|(text|numeric|date|timestamp|timestamptz|uuid),\2)\)$/

/** Whether what the operator holds equal passes the same comparisons, so that one side can stand for the other. */
export const isKeyEquality = (signature: string): boolean => KEY_EQUALITY.test(signature)
