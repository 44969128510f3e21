import { isDeepStrictEqual } from 'node:util'
import { identifier } from '../../common/types/index.js'
import type { Bindings } from '../../engine/dialect/index.js'
import type { PublishedSnapshot } from '../../lake/table/index.js'
import { type FromClause, type Item, type OwnNode, PlanWriter } from '../../planner/deparse/index.js'
import {
  type AggregateCall,
  type ColumnRef,
  type Constant,
  columnsOf,
  type Expr,
  knownValue,
  type Plan,
  type PlanOf,
  type WindowCall,
} from '../../planner/plan/index.js'
import { TrinoExpressionWriter } from './expressions.js'
import { isNumericText, unified } from './numeric-forms.js'
import { hasInnerOrder, withoutLastLimit } from './order.js'
import { outputOf, type TrinoOutput } from './outputs.js'
import { UNFRAMED } from './signatures/index.js'
import { obstacleTo, pinnedSql } from './tables.js'
import { decimal, decline, type TrinoValue, typed } from './value.js'

/** One statement for Trino, and how to read each of its plan's columns from the result. */
export type TrinoStatement = Readonly<{ sql: string; outputs: readonly TrinoOutput[] }>

/** Writes a whole plan as one statement, or throws NotForTrino. */
export function writeStatement(plan: Plan, bindings: Bindings): TrinoStatement {
  return new StatementWriter(bindings).write(plan)
}

/** Trino sorts in memory at most this many rows for a LIMIT, and skips no more for an OFFSET. */
const MOST_ROWS = 2n ** 30n

class StatementWriter extends PlanWriter<TrinoValue> {
  private readonly expressions: TrinoExpressionWriter
  private readonly ctes = new Map<number, Plan>()

  protected readonly noColumns = '1'
  protected readonly unified = unified
  protected readonly recurring = (): never => decline('a recursive query')
  protected readonly expansion = (): never => decline('a set-returning function')

  constructor(private readonly bindings: Bindings) {
    super()
    const relations = { column: (column: ColumnRef) => this.column(column), query: (plan: Plan) => this.query(plan) }
    this.expressions = new TrinoExpressionWriter(bindings, relations)
  }

  write(plan: Plan): TrinoStatement {
    const { body, limit } = withoutLastLimit(plan)
    const { values, select } = this.query(body)
    let outermost = body
    while (outermost.kind === 'with') outermost = outermost.input
    this.checkOrder(outermost.kind === 'project' ? outermost.input : outermost)
    const outputs = values.map(outputOf)
    // Without names of their own, two copies of a column would make it ambiguous in ORDER BY.
    const sql = select(outputs.map(({ sql }, i) => `${sql} AS r${i}`))
    return { sql: limit ? `${sql} ${this.limitClauses(limit)}`.trimEnd() : sql, outputs }
  }

  expression(expr: Expr): TrinoValue {
    return this.expressions.write(expr)
  }

  protected aggregateCall(call: AggregateCall, over: string): TrinoValue {
    return this.expressions.aggregate(call, over)
  }

  protected named(value: TrinoValue, name: string): Readonly<{ items: readonly Item[]; value: TrinoValue }> {
    return { items: [{ sql: value.sql, name }], value: { ...value, sql: name, constant: undefined } }
  }

  protected definePlain(column: ColumnRef, sql: string): string[] {
    return this.define(column, typed(sql, column.type))
  }

  protected key(value: TrinoValue): TrinoValue {
    return isNumericText(value) ? decline('sorting or grouping by a sum of several scales') : value
  }

  /** Trino sorts NaN to the end where the nulls are, and -0 before 0, which adding 0 undoes. */
  protected override keySql(expr: Expr): string {
    const sql = super.keySql(expr)
    if (!expr.type.name.startsWith('float')) return sql
    return `IF(${sql} IS NOT NULL, ROW(is_nan(${sql}), IF(is_nan(${sql}), 0, ${sql} + 0)))`
  }

  protected override over(window: WindowCall): string {
    const { signature, frame, windowOrder } = window
    if (frame?.exclude || (windowOrder.length === 0 && /^(lag|lead)\(/.test(signature))) decline('this window')
    // Trino subtracts the rows that leave a frame, which loses the digits of floats.
    const moves = frame !== undefined && frame.start.kind !== 'UNBOUNDED PRECEDING'
    if (moves && /^(sum|avg)\(float/.test(signature)) decline('a moving sum of floats')
    return super.over(Object.hasOwn(UNFRAMED, signature) ? { ...window, frame: undefined } : window)
  }

  protected frameOffset(offset: Constant, { frame }: WindowCall): string {
    return String((frame?.unit === 'ROWS' ? this.rowCount(offset) : undefined) ?? decline('this window frame'))
  }

  /** Looks at each node before the shared writing does. */
  protected override substitute(plan: Plan): FromClause | undefined {
    if (plan.kind === 'join' && plan.lateral) decline('a lateral join')
    if (plan.kind === 'window' && plan.calls.some(({ windowOrder }) => windowOrder.length === 0)) {
      this.checkOrder(plan.input)
    }
    for (const { id, plan: definition, recursive, volatile } of plan.kind === 'with' ? plan.ctes : []) {
      if (recursive || volatile) decline('a WITH query that is recursive or volatile')
      this.ctes.set(id, definition)
    }
    return plan.kind === 'distinct' ? this.firstOfEach(plan) : undefined
  }

  protected ownSource(plan: OwnNode): FromClause {
    switch (plan.kind) {
      case 'scan':
        return this.scan(plan)
      case 'limit':
        return this.limit(plan)
      case 'barrier':
        return this.barrier(plan)
      default:
        return decline({ catalog: 'a catalog', function: 'a function in FROM', sample: 'TABLESAMPLE' }[plan.kind])
    }
  }

  private checkOrder(plan: Plan): void {
    if (hasInnerOrder(plan, (id) => this.ctes.get(id))) decline('the order of a subquery')
  }

  /** The casts also widen a column whose type has been promoted since the snapshot. */
  private scan(scan: PlanOf<'scan'>): FromClause {
    const plan = this.bindings.scanPlan(scan)
    if (obstacleTo(plan)) decline(`table "${scan.table.name}"`)
    const snapshot = plan.snapshot as PublishedSnapshot
    const list = scan.columns.flatMap(({ column, source }, i) => {
      const { type } = plan.fields[i]?.companion ? (plan.columns[i] ?? source) : source
      const name = identifier(snapshot.columns.get(plan.fields[i]?.id) as string)
      const isNumeric = type.kind === 'numeric'
      return this.define(
        column,
        isNumeric
          ? decimal(name, type.precision, type.scale, plan.magnitudes[i])
          : { ...typed(name, column.type), magnitude: type.kind === 'date' ? undefined : plan.magnitudes[i] },
      )
    })
    return this.subquery(this.select(list, { from: pinnedSql(snapshot), where: [] }))
  }

  /**
   * Each value goes through an array of its own. Trino can move no condition on an element below its UNNEST, and unlike
   * a LIMIT this still runs on every node.
   */
  private barrier({ input }: PlanOf<'barrier'>): FromClause {
    const { order, ...source } = this.source(input)
    const names = this.passed(input)
    if (names.length === 0) return { ...this.closed(input, source), order }
    const [arrays, elements] = [names.map((name) => `ARRAY[${name}]`), names.map((name) => `${name}_shown`)]
    const from = `${this.closed(input, source).from} CROSS JOIN UNNEST(${arrays.join(', ')}) shown(${elements.join(', ')})`
    const list = names.map((name, i) => `${elements[i]} AS ${name}`)
    return { ...this.subquery(this.select(list, { from, where: [] })), order }
  }

  /** The order stays open, since Trino need not keep that of a subquery. */
  private limit(plan: PlanOf<'limit'>): FromClause {
    const source = this.source(plan.input)
    this.checkOrder(plan.input)
    return { ...this.closed(plan.input, source, this.limitClauses(plan)), order: source.order }
  }

  private limitClauses({ count, offset, ties }: PlanOf<'limit'>): string {
    if (ties) decline('WITH TIES')
    const [skipped, wanted] = [this.rowCount(offset), this.rowCount(count)]
    const clauses = [skipped ? `OFFSET ${skipped}` : '', wanted === undefined ? '' : `LIMIT ${wanted}`]
    return clauses.join(' ').trim()
  }

  private rowCount(expr: Expr | undefined): bigint | undefined {
    const count = expr ? knownValue(expr, this.bindings.constants) : null
    if (count === null) return undefined
    return typeof count === 'bigint' && count >= 0n && count < MOST_ROWS ? count : decline('this number of rows')
  }

  private firstOfEach({ input, keys, order }: PlanOf<'distinct'>): FromClause {
    const source = { ...this.source(input), order: undefined }
    const keyIds = keys.map((key) => key.kind === 'column' && !isNumericText(this.column(key)) && key.id)
    if (isDeepStrictEqual(new Set(keyIds), new Set(columnsOf(input).map(({ id }) => id)))) {
      return this.subquery(this.select([`DISTINCT ${this.passed(input).join(', ')}`], source))
    }
    if (order.length === 0) this.checkOrder(input)
    const window = `PARTITION BY ${keys.map((key) => this.keySql(key)).join(', ') || '1'} ${this.orderBy(order)}`
    const numbered = this.subquery(this.select([...this.passed(input), `row_number() OVER (${window}) AS n`], source))
    return this.closed(input, { ...numbered, where: ['n = 1'] })
  }
}
