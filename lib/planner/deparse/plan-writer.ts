import {
  type AggregateCall,
  type Call,
  type ColumnRef,
  type Constant,
  type Cte,
  columnsOf,
  type Expr,
  hasSubquery,
  type Plan,
  type PlanOf,
  type SortKey,
  type WindowCall,
} from '../plan/index.js'
import { frameClause, orderBy } from './clauses.js'
import { columnName, type FromClause, type Item, itemSql, selectSql } from './source.js'
import { Steps } from './steps.js'

/** A plan's result: the values of its columns, and the SELECT that gives any list of expressions over them. */
export type WrittenQuery<Value> = Readonly<{ values: readonly Value[]; select(list: readonly string[]): string }>

/** The nodes that each dialect writes in its own way. */
export type OwnNode = Extract<Plan, { kind: 'scan' | 'catalog' | 'function' | 'sample' | 'limit' | 'barrier' }>

type WrittenCte<Value> = Readonly<{ values: readonly Value[]; sql?: string }>

/** Writes the relational part of a plan as SQL, which all dialects share. A dialect writes the expressions. */
export abstract class PlanWriter<Value extends Readonly<{ sql: string }>> {
  private readonly columns = new Map<number, Readonly<{ value: Value; names: readonly string[] }>>()
  private readonly declaredCtes = new Map<number, Cte>()
  private readonly writtenCtes = new Map<number, WrittenCte<Value>>()
  private aliases = 0
  private stepCount = 0
  /** Those of the aggregation or window that is being written. */
  private steps: Steps | undefined

  /** The select list that gives rows without columns. */
  protected abstract readonly noColumns: string
  abstract expression(expr: Expr): Value
  /** `over` is empty for an aggregate. */
  protected abstract aggregateCall(call: AggregateCall, over: string): Value
  protected abstract frameOffset(offset: Constant, window: WindowCall): string
  /** A set-returning call as a select item. */
  protected abstract expansion(call: Call): Value
  /** Like `define`, for SQL that the dialect has not written. */
  protected abstract definePlain(column: ColumnRef, sql: string): string[]
  protected abstract ownSource(plan: OwnNode): FromClause
  /** The select items that carry a value out of a subquery, and the value as it is seen from outside. */
  protected abstract named(value: Value, name: string): Readonly<{ items: readonly Item[]; value: Value }>
  /** The value in a form that sorts and groups as PostgreSQL's does. */
  protected abstract key(value: Value): Value
  /** The values in one form, so that they can share a column. */
  protected abstract unified(values: readonly Value[]): readonly Value[]
  /** The value in a form that every round of a recursion can share with `first`, the value of its first round. */
  protected abstract recurring(value: Value, isCompared: boolean, first?: Value): Value

  /** Lets a dialect read a part of the plan from elsewhere. */
  protected substitute(_plan: Plan): FromClause | undefined {
    return undefined
  }

  /** What to group by instead of a value whose equal forms the dialect keeps apart. A group shows one of those forms. */
  protected groupingKey(_value: Value): string | undefined {
    return undefined
  }

  /** The dialect's own select items for the first round of a recursion, and for the later ones. */
  protected recursionItems(_cte: Cte): readonly [readonly string[], readonly string[]] {
    return [[], []]
  }

  query(plan: Plan): WrittenQuery<Value> {
    const substitute = this.substitute(plan)
    if (!substitute && plan.kind === 'with') return this.withCtes(plan)
    if (!substitute && plan.kind === 'project') return this.project(plan)
    const source = substitute ?? this.standardSource(plan)
    return { values: columnsOf(plan).map((column) => this.column(column)), select: (list) => this.select(list, source) }
  }

  protected source(plan: Plan): FromClause {
    return this.substitute(plan) ?? this.standardSource(plan)
  }

  private standardSource(plan: Plan): FromClause {
    switch (plan.kind) {
      case 'values':
        return this.values(plan)
      case 'cte':
        return this.cteReference(plan)
      case 'with':
      case 'project': {
        const { values, select } = plan.kind === 'with' ? this.withCtes(plan) : this.project(plan)
        return this.subquery(select(this.defineAll(columnsOf(plan), values)))
      }
      case 'filter': {
        const input = this.source(plan.input)
        return { ...input, where: [...input.where, this.expression(plan.condition).sql] }
      }
      case 'join':
        return this.join(plan)
      case 'aggregate':
        return this.aggregate(plan)
      case 'expand':
        return this.expand(plan)
      case 'window':
        return this.window(plan)
      case 'distinct':
        return this.distinct(plan)
      case 'sort':
        return { ...this.source(plan.input), order: { clause: this.orderBy(plan.keys), applied: false } }
      case 'set':
        return this.setOperation(plan)
      default:
        return this.ownSource(plan)
    }
  }

  protected column(column: ColumnRef): Value {
    return found(this.columns.get(column.id)).value
  }

  /** Returns the select items that give the column this value. */
  protected define(column: ColumnRef, value: Value): string[] {
    return this.defineItems(column, value).map(itemSql)
  }

  protected defineItems(column: ColumnRef, value: Value): readonly Item[] {
    const named = this.named(value, columnName(column))
    this.columns.set(column.id, { value: named.value, names: named.items.map(({ name }) => name) })
    return named.items
  }

  private defineAll(columns: readonly ColumnRef[], values: readonly Value[]): string[] {
    return columns.flatMap((column, i) => this.define(column, found(values[i])))
  }

  /** The select items that pass on the columns of a plan that has been written. */
  protected passed(plan: Plan): string[] {
    return columnsOf(plan).flatMap((column) => this.namesOf(column))
  }

  private namesOf({ id }: ColumnRef): readonly string[] {
    return found(this.columns.get(id)).names
  }

  protected select(list: readonly string[], source: FromClause, grouping?: string): string {
    return selectSql(list.join(', ') || this.noColumns, source, grouping)
  }

  protected subquery(sql: string, names: readonly string[] = []): FromClause {
    return { from: `(${sql}) t${++this.aliases}${names.length > 0 ? `(${names.join(', ')})` : ''}`, where: [] }
  }

  /** The input's columns and some more, which can refer to them. */
  protected extended(input: Plan, more: () => readonly string[]): FromClause {
    const source = this.source(input)
    return this.subquery(this.select([...this.passed(input), ...more()], source))
  }

  /** Applies the clauses that are still open. */
  protected closed(plan: Plan, source: FromClause, tail = ''): FromClause {
    const closed = this.subquery(`${this.select(this.passed(plan), source)} ${tail}`.trimEnd())
    return { ...closed, order: source.order && { ...source.order, applied: true } }
  }

  protected orderBy(keys: readonly SortKey[]): string {
    return orderBy(keys, (expr) => this.keySql(expr))
  }

  protected keySql(expr: Expr): string {
    return this.key(this.expression(expr)).sql
  }

  private project({ input, projections }: PlanOf<'project'>): WrittenQuery<Value> {
    const source = this.source(input)
    // An engine runs a subquery as a join, which does not keep the order of the rows.
    const shuffled = source.order && projections.some(({ expr }) => hasSubquery(expr))
    const ordered = source.order && shuffled ? { ...source, order: { ...source.order, applied: false } } : source
    return {
      values: projections.map(({ expr }) => this.expression(expr)),
      select: (list) => this.select(list, ordered),
    }
  }

  private values({ columns, rows }: PlanOf<'values'>): FromClause {
    const cells = columns.map((column, i) =>
      this.unified(rows.map((row) => this.expression(found(row[i])))).map((value) => this.defineItems(column, value)),
    )
    const itemsOf = (row: number): Item[] => cells.flatMap((column) => found(column[row]))
    const written = rows.map((_, row) => `(${itemsOf(row).map(sqlOf).join(', ') || 'NULL'})`)
    return this.subquery(`VALUES ${written.join(', ')}`, itemsOf(0).map(nameOf))
  }

  protected expand({ input, projections }: PlanOf<'expand'>): FromClause {
    const source = this.closed(input, this.source(input))
    const added = projections.flatMap(({ column, expr }) => this.define(column, this.expansion(expr as Call)))
    return this.subquery(this.select([...this.passed(input), ...added], source))
  }

  protected join(plan: PlanOf<'join'>): FromClause {
    // The filter on a side of an outer join must not see the rows that the join adds.
    const side = (input: Plan): FromClause => {
      const source = this.source(input)
      return plan.type !== 'inner' && source.where.length > 0 ? this.closed(input, source) : source
    }
    const left = side(plan.left)
    const right = side(plan.right)
    const condition = plan.condition ? this.expression(plan.condition).sql : 'TRUE'
    const joined = (to: string, on: string, where: readonly string[]): FromClause => {
      const crossed = plan.type === 'inner' && on === 'TRUE'
      const join = crossed ? `CROSS JOIN ${to}` : `${plan.type.toUpperCase()} JOIN ${to} ON ${on}`
      return { from: `${left.from} ${join}`, where: [...left.where, ...where], joined: true }
    }
    if (!plan.lateral) return joined(right.joined ? `(${right.from})` : right.from, condition, right.where)
    const matching = this.closed(plan.right, { ...right, where: [...right.where, condition] })
    return joined(`LATERAL ${matching.from}`, 'TRUE', [])
  }

  private aggregate({ input, keys, sets, calls, groupings }: PlanOf<'aggregate'>): FromClause {
    // Keys get names first, so that GROUP BY and GROUPING never have to match one expression with another.
    const defineKeys = (): string[] =>
      keys.flatMap(({ column, expr }) => {
        const value = this.expression(expr)
        return this.define(column, this.groupingKey(value) ? value : this.key(value))
      })
    const source = keys.length > 0 ? this.extended(input, defineKeys) : { ...this.source(input), order: undefined }
    return this.withSteps(source, () => {
      const names = keys.map(({ column }) => this.step(this.groupingKey(this.column(column)) ?? columnName(column)))
      const shown = (name: string, key: string): string => {
        if (name === key) return name
        return `${sets ? `CASE WHEN GROUPING(${key}) = 0 THEN first(${name}) END` : `first(${name})`} AS ${name}`
      }
      const listOf = (indexes: readonly number[]): string => `(${indexes.map((i) => names[i]).join(', ')})`
      const list = [
        ...keys.flatMap(({ column }, i) => this.namesOf(column).map((name) => shown(name, found(names[i])))),
        ...calls.flatMap((call) => this.define(call.column, this.aggregateCall(call, ''))),
        ...groupings.flatMap(({ column, keys: indexes }) => this.definePlain(column, `GROUPING${listOf(indexes)}`)),
      ]
      const grouping = sets ? `GROUPING SETS (${sets.map(listOf).join(', ')})` : names.join(', ')
      return { list: list.length > 0 ? list : ['count(*)'], grouping: grouping && `GROUP BY ${grouping}` }
    })
  }

  /** A select from `source`, whose list may use `step`. */
  private withSteps(source: FromClause, write: () => Readonly<{ list: string[]; grouping?: string }>): FromClause {
    const [outer, steps] = [this.steps, new Steps(() => ++this.stepCount)]
    this.steps = steps
    const { list, grouping } = write()
    this.steps = outer
    const stepped = steps.layers.reduce((from, items) => this.subquery(this.select(['*', ...items], from)), source)
    return this.subquery(this.select(list, stepped, grouping))
  }

  /** Names an expression, which is computed for each row before the aggregation or window that is being written. */
  protected step(sql: string): string {
    return found(this.steps).add(sql)
  }

  protected window({ input, calls }: PlanOf<'window'>): FromClause {
    return this.withSteps(this.source(input), () => {
      const items = calls.flatMap((call) => this.define(call.column, this.aggregateCall(call, this.over(call))))
      return { list: [...this.passed(input), ...items] }
    })
  }

  protected over(window: WindowCall): string {
    const partition = window.partition.map((expr) => this.windowKey(expr)).join(', ')
    const clauses = [
      partition && `PARTITION BY ${partition}`,
      orderBy(window.windowOrder, (expr) => this.windowKey(expr, window)),
      window.frame && frameClause(window.frame, (offset) => this.frameOffset(offset, window)),
    ]
    return ` OVER (${clauses.filter(Boolean).join(' ')})`
  }

  /** A key of PARTITION BY, or of the ORDER BY of the `ordered` window. */
  protected windowKey(expr: Expr, _ordered?: WindowCall): string {
    return this.keySql(expr)
  }

  private distinct({ input, keys, order }: PlanOf<'distinct'>): FromClause {
    const source = { ...this.source(input), order: { clause: this.orderBy(order), applied: false } }
    const on = keys.map((expr) => this.keySql(expr)).join(', ') || '1 = 1'
    return this.subquery(this.select([`DISTINCT ON (${on}) ${this.passed(input).join(', ') || 'NULL'}`], source))
  }

  private setOperation(plan: PlanOf<'set'>): FromClause {
    const { operator, all, inputs, columns } = plan
    const queries = inputs.map((input) => this.query(input))
    const compared = operator !== 'UNION' || !all
    const cells = columns.map((_, i) =>
      this.unified(queries.map(({ values }) => found(values[i]))).map((value) => (compared ? this.key(value) : value)),
    )
    const selects = queries.map(({ select }, input) => {
      const values = cells.map((column) => found(column[input]))
      return `(${select(this.defineAll(columns, values))})`
    })
    return this.subquery(this.combined(plan, selects))
  }

  /** The set operation over the queries of its inputs, which define its columns. */
  protected combined({ operator, all }: PlanOf<'set'>, selects: readonly string[]): string {
    return selects.join(` ${operator} ${all ? 'ALL ' : ''}`)
  }

  /** A CTE is written when it is first referred to, so one that nothing reads costs nothing. */
  private withCtes({ ctes, input }: PlanOf<'with'>): WrittenQuery<Value> {
    for (const cte of ctes) this.declaredCtes.set(cte.id, cte)
    const query = this.query(input)
    const definitions = ctes.flatMap(({ id }) => this.writtenCtes.get(id)?.sql ?? [])
    if (definitions.length === 0) return query
    const keyword = ctes.some((cte) => cte.recursive) ? 'WITH RECURSIVE' : 'WITH'
    return { ...query, select: (list) => `${keyword} ${definitions.join(', ')} ${query.select(list)}` }
  }

  private cteReference({ id, columns }: PlanOf<'cte'>): FromClause {
    const { values } = this.writtenCtes.get(id) ?? this.writeCte(found(this.declaredCtes.get(id)))
    return this.subquery(this.select(this.defineAll(columns, values), { from: `w${id}`, where: [] }))
  }

  private writeCte(cte: Cte): WrittenCte<Value> {
    const { id, plan, recursive, volatile } = cte
    const columns = columnsOf(plan)
    const remember = (sql?: string): WrittenCte<Value> => {
      this.writtenCtes.set(id, { values: columns.map((column) => this.column(column)), sql })
      return found(this.writtenCtes.get(id))
    }
    if (!recursive || plan.kind !== 'set') {
      const { values, select } = this.query(plan)
      return remember(`w${id} AS ${volatile ? 'MATERIALIZED ' : ''}(${select(this.defineAll(columns, values))})`)
    }
    const [atStart, inStep] = this.recursionItems(cte)
    const round = (input: Plan | undefined, first?: readonly Value[]): string => {
      const { values, select } = this.query(found(input))
      const recurring = values.map((value, i) =>
        this.recurring(plan.all ? value : this.key(value), !plan.all, first?.[i]),
      )
      return `(${select([...this.defineAll(columns, recurring), ...(first ? inStep : atStart)])})`
    }
    const start = round(plan.inputs[0])
    const step = round(plan.inputs[1], remember().values)
    return remember(`w${id} AS (${start} UNION ${plan.all ? 'ALL ' : ''}${step})`)
  }
}

const sqlOf = (item: Item): string => item.sql
const nameOf = (item: Item): string => item.name

function found<Part>(part: Part | undefined): Part {
  if (part === undefined) throw new Error('the plan refers to something that it does not define')
  return part
}
