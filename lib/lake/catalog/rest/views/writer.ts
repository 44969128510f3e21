// Writes node-sql-parser's tree as PostgreSQL's SQL, and refuses whatever is not on a short list. Operators are written
// in the order that they came, with no parentheses added: the parser gets precedence wrong, and PostgreSQL does not.

import { identifier } from '../../../../common/types/index.js'
import type { LakeType } from '../../../table/index.js'

export type ViewDialect = 'spark' | 'trino'

export type Vocabulary = Readonly<{
  dialect: ViewDialect
  relation(path: readonly string[], hasAlias: boolean): string
  /** `types` are those of the columns of that name in the view's tables. */
  column(name: string): Readonly<{ name: string; types?: readonly LakeType['kind'][] }>
}>

type Name = string | Readonly<{ value?: string; expr?: Name; name?: readonly Name[] }>

type ViewExpr = Readonly<{
  type?: string
  parentheses?: boolean
  value?: unknown
  table?: Name | null
  column?: Name
  operator?: string
  left?: ViewExpr
  right?: ViewExpr
  expr?: ViewExpr | null
  name?: Name
  args?: unknown
  ast?: Select
}>

type From = Readonly<{
  db?: string
  schema?: string
  table?: string
  as?: string
  join?: string
  on?: ViewExpr
  expr?: ViewExpr
}>

export type Select = Readonly<{
  type: string
  distinct?: string | Readonly<{ type?: string }> | null
  columns: readonly Readonly<{ expr: ViewExpr; as?: Name | null }>[]
  from?: readonly From[] | null
  where?: ViewExpr | null
  groupby?: Readonly<{ columns?: readonly ViewExpr[] }> | null
  having?: ViewExpr | null
  with?: unknown
  orderby?: unknown
  limit?: Readonly<{ value: readonly unknown[] }> | null
  set_op?: string
  _next?: Select
}>

/** Its message completes "the view is written for spark, and". */
export class UntranslatableView extends Error {}

const ARITHMETIC = ['+', '-', '*']
const OPERATORS = ['=', '<>', '!=', '<', '<=', '>', '>=', 'AND', 'OR', 'IS', 'IS NOT', 'IN', 'NOT IN', ...ARITHMETIC]
const FUNCTIONS = ['count', 'sum', 'min', 'max', 'coalesce', 'nullif', 'abs', 'not', 'exists']
const JOINS = ['INNER JOIN', 'LEFT JOIN', 'RIGHT JOIN', 'FULL JOIN', 'CROSS JOIN']
/** The parser takes these for aliases. */
const KEYWORDS =
  /^(natural|cross|semi|anti|lateral|tablesample|except|intersect|minus|qualify|offset|fetch|window|for)$/i
/** Their nulls, NaNs or coercions differ, so they may only be passed on. */
const OPAQUE: Readonly<Record<ViewDialect, readonly string[]>> = {
  spark: ['composite', 'array', 'jsonb', 'uuid', 'float4'],
  trino: ['composite', 'array', 'jsonb', 'float4', 'float8'],
}

function refuse(what: string): never {
  throw new UntranslatableView(`${what} may not mean the same in PostgreSQL`)
}

function textOf(name: Name | undefined): string {
  if (typeof name !== 'object') return name ?? ''
  return name.name ? name.name.map(textOf).join('.') : (name.value ?? textOf(name.expr))
}

export function writeQuery(tree: Select, vocabulary: Vocabulary): string {
  const writer = new Writer(vocabulary)
  const sql = writer.select(tree, !tree._next)
  // Spark rounds results that would need more than 38 digits.
  if (vocabulary.dialect === 'spark' && writer.hasArithmetic && writer.hasDecimals) refuse('arithmetic beside decimals')
  return sql
}

class Writer {
  hasArithmetic = false
  hasDecimals = false

  constructor(private readonly vocabulary: Vocabulary) {}

  select(query: Select, isOutermost = false): string {
    const { distinct, columns, from, where, groupby, having, set_op: setOperator = '', _next: next } = query
    if (query.type !== 'select' || query.with) refuse(query.with ? 'WITH' : query.type)
    if (query.orderby || query.limit?.value.length) refuse(query.orderby ? 'ORDER BY' : 'LIMIT')
    if (next && !/^union( all| distinct)?$/i.test(setOperator)) refuse(setOperator.toUpperCase())
    // Spark takes all that stands before such a join for its left side, and PostgreSQL only what follows the last comma.
    const afterComma = from?.slice(1).filter((_, i, items) => items.slice(0, i).some(({ join }) => !join))
    const outer = afterComma?.find(({ join }) => join === 'RIGHT JOIN' || join === 'FULL JOIN')
    if (outer && this.vocabulary.dialect === 'spark') refuse(`${outer.join} after a comma`)
    const isDistinct = Boolean(typeof distinct === 'object' ? distinct?.type : distinct)
    const outputs = columns.map(({ expr, as }) => {
      const isPassedOn = isOutermost && !isDistinct && expr.type === 'column_ref'
      const sql = isPassedOn ? this.column(expr, true) : this.expr(expr)
      // In HAVING, Spark may take such a name for the output and PostgreSQL takes it for the input.
      if (as && having && this.vocabulary.column(textOf(as)).types?.length) refuse(`the alias "${textOf(as)}"`)
      return sql + this.alias(as)
    })
    return [
      `SELECT ${isDistinct ? 'DISTINCT ' : ''}${outputs.join(', ')}`,
      from && `FROM ${from.map((item, i) => this.from(item, i === 0)).join('')}`,
      where && `WHERE ${this.expr(where)}`,
      groupby?.columns && `GROUP BY ${this.list(groupby.columns)}`,
      having && `HAVING ${this.expr(having)}`,
      next && `${setOperator.toUpperCase()} ${this.select(next)}`,
    ]
      .filter(Boolean)
      .join(' ')
  }

  private from({ db, schema, table, as, join, on, expr }: From, isFirst: boolean): string {
    if (join && !JOINS.includes(join)) refuse(join)
    const path = [db, schema, table].flatMap((part) => part ?? [])
    const source = expr?.ast ? `(${this.select(expr.ast)})` : this.vocabulary.relation(path, Boolean(as))
    const link = join ? ` ${join} ` : ', '
    return `${isFirst ? '' : link}${source}${this.alias(as)}${on ? ` ON ${this.expr(on)}` : ''}`
  }

  private alias(name: Name | null | undefined): string {
    if (name && KEYWORDS.test(textOf(name))) refuse(textOf(name).toUpperCase())
    return name ? ` AS ${this.identifier(name)}` : ''
  }

  private identifier(name: Name): string {
    return identifier(this.vocabulary.column(textOf(name)).name)
  }

  private list(items: readonly ViewExpr[]): string {
    return items.map((item) => this.expr(item)).join(', ')
  }

  private expr(expr: ViewExpr | null | undefined): string {
    if (expr?.ast) return `(${this.select(expr.ast)})`
    const sql = this.bare(expr ?? {})
    return expr?.parentheses ? `(${sql})` : sql
  }

  private bare(expr: ViewExpr): string {
    const { type, value } = expr
    switch (type) {
      case 'column_ref':
        return this.column(expr, false)
      case 'star':
        return '*'
      case 'null':
      case 'bool':
        return String(value ?? null).toUpperCase()
      case 'number':
      case 'bigint':
        this.hasDecimals ||= String(value).includes('.')
        return /^-?\d+(\.\d+)?$/.test(String(value)) ? String(value) : refuse(`the number ${value}`)
      case 'single_quote_string':
        return this.string(String(value))
      case 'date':
        return /^\d{4}-\d\d-\d\d$/.test(String(value)) ? `DATE '${value}'` : refuse(`the date ${value}`)
      case 'unary_expr':
        if (!['NOT', 'NOT EXISTS', '-'].includes(expr.operator ?? '')) refuse(`the operator ${expr.operator}`)
        return `${expr.operator} ${this.expr(expr.expr)}`
      case 'binary_expr':
        return this.binary(expr)
      case 'case':
        return this.case(expr)
      case 'function':
      case 'aggr_func':
        return this.call(expr)
      default:
        return refuse(type === 'double_quote_string' ? 'text in double quotes' : `an expression of the kind "${type}"`)
    }
  }

  private column({ table, column }: ViewExpr, isPassedOn: boolean): string {
    const qualifier = table ? `${this.identifier(table)}.` : ''
    if (column === '*') return isPassedOn ? `${qualifier}*` : refuse('* in this place')
    const { name, types = [] } = this.vocabulary.column(textOf(column))
    const opaque = types.find((type) => OPAQUE[this.vocabulary.dialect].includes(type))
    if (opaque && !isPassedOn) refuse(`computing with the ${opaque} column "${name}"`)
    this.hasDecimals ||= types.includes('numeric') && !isPassedOn
    return qualifier + identifier(name)
  }

  /** Spark reads escapes in a string, and two quotes as the seam of two strings. */
  private string(text: string): string {
    const isPlain = !text.includes('\\') && (this.vocabulary.dialect === 'trino' || !text.includes("'"))
    return isPlain ? `'${text}'` : refuse(`the string '${text}'`)
  }

  private binary({ operator = '', left, right }: ViewExpr): string {
    const items = right?.type === 'expr_list' ? (right.value as ViewExpr[]) : undefined
    const start = `${this.expr(left)} ${operator}`
    if (operator.endsWith('BETWEEN')) return `${start} ${this.expr(items?.[0])} AND ${this.expr(items?.[1])}`
    // A pattern from a column might hold a backslash, which is an escape in some dialects only.
    const isLike = /^(NOT )?LIKE$/.test(operator) && right?.type === 'single_quote_string'
    if (!isLike && !OPERATORS.includes(operator)) refuse(`the operator ${operator}`)
    this.hasArithmetic ||= ARITHMETIC.includes(operator)
    return `${start} ${items ? this.arguments(items) : this.expr(right)}`
  }

  private arguments(items: readonly ViewExpr[]): string {
    return items.length === 1 && items[0]?.ast ? this.expr(items[0]) : `(${this.list(items)})`
  }

  private case({ expr, args }: ViewExpr): string {
    const arms = (args as { cond?: ViewExpr; result: ViewExpr }[]).map(({ cond, result }) =>
      cond ? `WHEN ${this.expr(cond)} THEN ${this.expr(result)}` : `ELSE ${this.expr(result)}`,
    )
    return `CASE ${expr ? `${this.expr(expr)} ` : ''}${arms.join(' ')} END`
  }

  private call({ type, name, args }: ViewExpr): string {
    const called = textOf(name).toLowerCase()
    if (!FUNCTIONS.includes(called)) refuse(`the function ${called}`)
    if (type === 'function') return called + this.arguments((args as { value?: ViewExpr[] } | undefined)?.value ?? [])
    const { distinct, expr } = args as { distinct?: string; expr: ViewExpr }
    return `${called}(${distinct ? 'DISTINCT ' : ''}${this.expr(expr)})`
  }
}
