import { identifier } from '../../common/types/index.js'
import {
  type AggregateCall,
  type ColumnRef,
  type Constant,
  columnsOf,
  type Expr,
  fillSyntax,
  type Plan,
  type Subquery,
} from '../plan/index.js'
import { type OwnNode, PlanWriter } from './plan-writer.js'
import { columnName, type FromClause, type Item } from './source.js'

type PostgresValue = Readonly<{ sql: string }>

/** The table that holds a part of the plan's rows, under their `columnName`s, if that part has been run elsewhere. */
type Substitute = (plan: Plan) => string | undefined

/** PostgreSQL would name the output `c2[1]` c2, and then take it for that column in ORDER BY. */
const outputsOf = (values: readonly PostgresValue[]): string[] => values.map(({ sql }, i) => `${sql} AS output${i}`)

/** The query by which PostgreSQL finishes a plan. Every scan must be within a part that has a substitute. */
export function writeForPostgres(plan: Plan, substitute: Substitute): string {
  const { values, select } = new PostgresWriter(substitute).query(plan)
  return select(outputsOf(values))
}

/** PostgreSQL's SQL for an expression, in which `leaves` are the columns a0, a1 and so on. */
type CallSql = Readonly<{ sql: string; leaves: readonly (ColumnRef | Subquery)[] }>

export function writePostgresCall(call: Expr): CallSql {
  const leaves = new Map<number | Subquery, ColumnRef | Subquery>()
  const write = (expr: Expr): string => {
    if (expr.kind === 'constant') return `(${expr.sql})`
    if (expr.kind === 'call') return fillSyntax(expr.syntax, (i) => write(expr.args[i] as Expr))
    const identity = expr.kind === 'column' ? expr.id : expr
    leaves.set(identity, expr)
    return `a${[...leaves.keys()].indexOf(identity)}`
  }
  return { sql: write(call), leaves: [...leaves.values()] }
}

class PostgresWriter extends PlanWriter<PostgresValue> {
  protected readonly noColumns = ''

  constructor(private readonly tableFor: Substitute) {
    super()
  }

  expression(expr: Expr): PostgresValue {
    switch (expr.kind) {
      case 'column':
        return this.column(expr)
      case 'constant':
        return { sql: `(${expr.sql})` }
      case 'call':
        return { sql: fillSyntax(expr.syntax, (i) => this.sql(expr.args[i] as Expr)) }
      case 'subquery':
        return { sql: this.subqueryTest(expr) }
    }
  }

  private sql(expr: Expr): string {
    return this.expression(expr).sql
  }

  private subqueryTest(subquery: Subquery): string {
    const { values, select } = this.query(subquery.plan)
    const rows = `(${select(outputsOf(values))})`
    if ('left' in subquery) return `(${this.sql(subquery.left)} ${subquery.operator.sql} ${subquery.test} ${rows})`
    return subquery.test === 'scalar' ? rows : `(${subquery.test} ${rows})`
  }

  protected aggregateCall(call: AggregateCall, over: string): PostgresValue {
    const args = call.star ? '*' : call.args.map((arg) => this.sql(arg)).join(', ')
    const order = this.orderBy(call.order)
    const applied = call.withinGroup
      ? `(${args}) WITHIN GROUP (${order})`
      : `(${call.distinct ? 'DISTINCT ' : ''}${args} ${order})`
    return { sql: `${call.name}${applied}${call.filter ? ` FILTER (WHERE ${this.sql(call.filter)})` : ''}${over}` }
  }

  protected expansion(call: Expr): PostgresValue {
    return this.expression(call)
  }

  protected frameOffset(offset: Constant): string {
    return this.sql(offset)
  }

  protected override substitute(plan: Plan): FromClause | undefined {
    const table = this.tableFor(plan)
    if (table === undefined) return undefined
    const list = columnsOf(plan).flatMap((column) => this.definePlain(column, columnName(column)))
    return this.subquery(this.select(list, { from: table, where: [] }))
  }

  protected ownSource(plan: OwnNode): FromClause {
    switch (plan.kind) {
      case 'catalog': {
        const list = plan.columns.flatMap(({ column, name }) => this.definePlain(column, identifier(name)))
        return this.subquery(this.select(list, { from: plan.name, where: [] }))
      }
      case 'function': {
        const calls = plan.calls.map((call) => this.sql(call)).join(', ')
        const names = plan.columns.flatMap((column) => this.definePlain(column, columnName(column)))
        const from = `ROWS FROM (${calls})${plan.ordinality ? ' WITH ORDINALITY' : ''} f(${names.join(', ')})`
        return this.subquery(this.select(names, { from, where: [] }))
      }
      case 'barrier':
        return this.closed(plan.input, this.source(plan.input), 'OFFSET 0')
      case 'limit': {
        const input = this.source(plan.input)
        const offset = plan.offset ? `OFFSET ${this.sql(plan.offset)} ` : ''
        const count = plan.count ? `FETCH FIRST (${this.sql(plan.count)}) ROWS ${plan.ties ? 'WITH TIES' : 'ONLY'}` : ''
        return this.closed(plan.input, input, offset + count)
      }
      default:
        throw new Error('PostgreSQL was given a scan of a lake table')
    }
  }

  protected named({ sql }: PostgresValue, name: string): Readonly<{ items: readonly Item[]; value: PostgresValue }> {
    return { items: [{ sql, name }], value: { sql: name } }
  }

  protected definePlain(column: ColumnRef, sql: string): string[] {
    return this.define(column, { sql })
  }

  // PostgreSQL has one form for each type.
  protected readonly key = (value: PostgresValue): PostgresValue => value
  protected readonly unified = (values: readonly PostgresValue[]): readonly PostgresValue[] => values
  protected readonly recurring = (value: PostgresValue): PostgresValue => value
}
