import type { SqlType } from '../../common/types/index.js'
import type { Bindings } from '../../engine/dialect/index.js'
import { caseOf, type WrittenQuery } from '../../planner/deparse/index.js'
import {
  type AggregateCall,
  type Call,
  type ColumnRef,
  type Expr,
  hasSubquery,
  knownValue,
  nameOf,
  type Plan,
  type Subquery,
} from '../../planner/plan/index.js'
import { aligned, digitsOf, hasOneScale, isNumericText, withScale } from './numeric-forms.js'
import { AGGREGATES, FUNCTIONS, memberOperands } from './signatures/index.js'
import { constant, decline, type TrinoValue } from './value.js'

type TrinoRelations = Readonly<{ column(column: ColumnRef): TrinoValue; query(plan: Plan): WrittenQuery<TrinoValue> }>

/** A checked operation repeats its operands, so nested ones grow fast. Trino takes a million characters in all. */
const LONGEST_SQL = 200_000

const MEMBERSHIP: Readonly<Record<string, string>> = { 'any =': 'IN', 'all <>': 'NOT IN' }

const asValue = (translated: TrinoValue | string, type: SqlType): TrinoValue =>
  typeof translated === 'string' ? { sql: `(${translated})`, type } : translated

/** Writes expressions from the signature table, and declines all others. */
export class TrinoExpressionWriter {
  constructor(
    private readonly bindings: Bindings,
    private readonly relations: TrinoRelations,
  ) {}

  write(expr: Expr): TrinoValue {
    switch (expr.kind) {
      case 'column':
        return this.relations.column(expr)
      case 'constant': {
        const value = knownValue(expr, this.bindings.constants)
        return value === undefined ? decline(`this constant of type ${expr.type.name}`) : constant(value, expr.type)
      }
      case 'call':
        return this.call(expr)
      case 'subquery':
        return this.subquery(expr)
    }
  }

  /** Writes a call of an aggregate or, with `over`, of a window function. */
  aggregate({ signature, args, distinct, order, filter, column }: AggregateCall, over: string): TrinoValue {
    const translation = (order.length === 0 && AGGREGATES[signature]) || decline(signature)
    // With Trino's own FILTER, the rows that it excludes could raise errors in the arguments.
    const condition = filter && this.write(filter).sql
    const apply = (name: string, ...list: string[]): string => {
      const filtered = list.map((sql) => (condition ? `IF(${condition}, ${sql})` : sql))
      return `${name}(${distinct ? 'DISTINCT ' : ''}${filtered.join(', ')})${over}`
    }
    const mixed = signature === 'sum(numeric)' && this.mixedScales(args[0] as Expr)
    if (mixed) return withScale(asValue(translation(apply, mixed.value), column.type), apply('max', mixed.scale))
    const values = args.map((arg) => this.write(arg))
    if (distinct && values.some(isNumericText)) decline('these distinct numerics')
    return asValue(translation(apply, ...values), column.type)
  }

  /** A CASE whose results differ in scale: its value, and the scale of each row that has one. */
  private mixedScales(expr: Expr): Readonly<{ value: TrinoValue; scale: string }> | undefined {
    if (expr.kind !== 'call' || expr.signature !== 'case' || hasSubquery(expr)) return undefined
    let scale: string | undefined
    const value = caseOf(
      expr.args.map((arg) => this.write(arg)),
      (results, choose) => {
        const scales = results.map((result) => `IF(${result.sql} IS NOT NULL, ${digitsOf(result).scale})`)
        scale = hasOneScale(results) ? undefined : choose(scales)
        const choices = aligned(results)
        return { ...(choices[0] as TrinoValue), sql: `(${choose(choices.map(({ sql }) => sql))})` }
      },
    )
    return scale === undefined ? undefined : { value, scale }
  }

  private call({ signature, type, args }: Call): TrinoValue {
    const translation = FUNCTIONS[signature] ?? decline(signature)
    const isList = /^(any|all) /.test(signature)
    // Only the elements of a list are written out.
    const operand = (arg: Expr): TrinoValue =>
      isList && arg.type.element
        ? { sql: '', type: arg.type, constant: knownValue(arg, this.bindings.constants) }
        : this.write(arg)
    const isUtc = /^(Etc\/)?UTC$/.test(this.bindings.setting('timezone'))
    const value = asValue(translation({ type, isUtc }, ...args.map(operand)), type)
    return value.sql.length > LONGEST_SQL ? decline('so long an expression') : value
  }

  private subquery(subquery: Subquery): TrinoValue {
    const { type, test } = subquery
    if (test === 'array') decline('ARRAY(subquery)')
    const { values, select } = this.relations.query(subquery.plan)
    if (test === 'exists') return { sql: `(EXISTS (${select([])}))`, type }
    if (!('left' in subquery)) {
      const { sql, digits } = values[0] as TrinoValue
      return { sql: `(${select([sql])})`, type, digits }
    }
    const { signature } = subquery.operator
    const operator = MEMBERSHIP[`${test} ${nameOf(signature)}`] ?? decline(`${signature} with a subquery`)
    const [left, ...list] = memberOperands(signature, [this.write(subquery.left), ...values])
    return { sql: `(${left} ${operator} (${select(list)}))`, type }
  }
}
