import { type Condition, SqlError } from '../../common/errors/index.js'
import { isPortable, type SqlType, TYPES } from '../../common/types/index.js'
import type { ScanPlan } from '../../lake/table/index.js'
import { columnName, type FromClause, type OwnNode, PlanWriter } from '../../planner/deparse/index.js'
import {
  type AggregateCall,
  type Call,
  type ColumnRef,
  type Constant,
  type Cte,
  columnsOf,
  type Expr,
  expressionsOf,
  hasSubquery,
  knownValue,
  type Plan,
  type PlanOf,
  type WindowCall,
} from '../../planner/plan/index.js'
import { sortKey, writeAggregate } from './aggregate-calls.js'
import { type Environment, ExpressionWriter, type PostgresCall } from './expressions.js'
import { elementOf, fieldOf, key, named, outputSql, recurring, unified } from './forms.js'
import { type Fragment, scanMarker } from './fragment.js'
import { widenedRangeKey, writeFrameOffset } from './frames.js'
import { keyedSetSql } from './keyed-sets.js'
import { needsKey } from './numeric/index.js'
import { budgetOf } from './recursion.js'
import { scannedValue } from './scanned-value.js'
import { type EngineValue, NotPushable, typed } from './value.js'

export type Bindings = Environment &
  Pick<Fragment, 'keepsJoinOrder'> &
  Readonly<{ scanPlan(scan: PlanOf<'scan'>): ScanPlan }>

/** `calls` are those of the fragment, with what PostgreSQL needs in order to compute them. `purpose` is for EXPLAIN. */
export type WrittenFragment = Readonly<{
  fragment: Fragment
  calls: readonly PostgresCall[]
  purpose?: string
  /** Whether its answer depends on the order in which a scan gives its rows. */
  numbersRows?: boolean
}>

/** Writes a whole plan as one statement for DuckDB, or throws NotPushable. */
export function writeFragment(plan: Plan, bindings: Bindings): WrittenFragment {
  return new FragmentWriter(bindings).write(plan)
}

function readsFirst(plan: Plan): boolean {
  if (plan.kind === 'sort' || plan.kind === 'aggregate') return true
  const passesOn = plan.kind === 'project' || plan.kind === 'filter' || plan.kind === 'limit' || plan.kind === 'with'
  return passesOn && !expressionsOf(plan).some(hasSubquery) && readsFirst(plan.input)
}

/** The rows that functions are computed for. With `keepsAll`, one for which they give no rows gets nulls. */
type Beside = Readonly<{ left: Plan; keepsAll: boolean }>

// DuckDB refuses a larger LIMIT or OFFSET, and no result has this many rows.
const MOST_ROWS = 2n ** 60n

export class FragmentWriter extends PlanWriter<EngineValue> {
  readonly scans: Fragment['scans'][number][] = []
  readonly expressions: ExpressionWriter
  private numbersRows = false
  private whole: Plan | undefined

  protected readonly noColumns = 'NULL'
  protected readonly named = named
  protected readonly key = key
  protected readonly unified = unified
  protected readonly recurring = recurring

  constructor(private readonly bindings: Bindings) {
    super()
    const relations = { column: (column: ColumnRef) => this.column(column), query: (plan: Plan) => this.query(plan) }
    this.expressions = new ExpressionWriter(bindings, relations)
  }

  write(plan: Plan): WrittenFragment {
    this.whole = plan
    const { values, select } = this.query(plan)
    const columns = columnsOf(plan).map(({ type }) => type)
    const formless = columns.find((type) => !isPortable(type))
    if (formless) throw new NotPushable(`this value of type ${formless.name}`)
    return this.written(select(values.map(outputSql)), columns, readsFirst(plan))
  }

  /** `sql` is made of what this writer has written. */
  written(sql: string, columns: readonly SqlType[], readsFirst: boolean): WrittenFragment {
    const { calls } = this.expressions
    const signatures = calls.map((call) => ({ arguments: call.arguments, result: call.result }))
    const { keepsJoinOrder } = this.bindings
    const fragment = { sql, scans: this.scans, calls: signatures, columns, readsFirst, keepsJoinOrder }
    return { fragment, calls, numbersRows: this.numbersRows }
  }

  expression(expr: Expr): EngineValue {
    return this.expressions.write(expr)
  }

  protected override keySql(expr: Expr): string {
    return sortKey(this.expression(expr))
  }

  protected override groupingKey(value: EngineValue): string | undefined {
    return value.type.name === 'interval' || needsKey(value) ? sortKey(value) : undefined
  }

  protected override recursionItems(cte: Cte): readonly [string[], string[]] {
    return budgetOf(cte, this.whole)
  }

  protected aggregateCall(call: AggregateCall, over: string): EngineValue {
    return writeAggregate(call, over, this.expressions, (sql) => this.step(sql))
  }

  protected frameOffset(offset: Constant, window: WindowCall): string {
    return writeFrameOffset(offset, window, this.expressions)
  }

  /** DuckDB refuses a volatile key, which any is that can raise one of our errors. So a subquery computes the keys. */
  protected override windowKey(expr: Expr, ordered?: WindowCall): string {
    return this.step((ordered && widenedRangeKey(ordered, this.expressions)) ?? this.keySql(expr))
  }

  protected override combined(plan: PlanOf<'set'>, selects: readonly string[]): string {
    const values = plan.columns.map((column) => this.column(column))
    if ((plan.operator === 'UNION' && plan.all) || !values.some(needsKey)) return super.combined(plan, selects)
    return keyedSetSql({ ...plan, selects, names: this.passed(plan), keys: values.map(sortKey) })
  }

  protected expansion(call: Call): EngineValue {
    const rows = this.expressions.rowsOf(call)
    return elementOf(rows, `unnest(${rows.sql})`)
  }

  protected definePlain(column: ColumnRef, sql: string): string[] {
    return this.define(column, typed(sql, column.type))
  }

  protected ownSource(plan: OwnNode): FromClause {
    switch (plan.kind) {
      case 'scan':
        return this.scan(plan)
      case 'catalog':
        throw new NotPushable(`a query that also reads ${plan.name}`)
      case 'function':
        return this.series(plan) ?? this.functions(plan)
      case 'sample':
        return this.sample(plan)
      case 'limit':
        return this.limit(plan)
      case 'barrier':
        return this.barrier(plan)
    }
  }

  private scan(scan: PlanOf<'scan'>): FromClause {
    const plan = this.bindings.scanPlan(scan)
    const parts = scan.columns.map(({ column, source }, i) =>
      this.define(column, scannedValue(columnName(column), column.type, source.type, plan, i)),
    )
    // A scan gives the scales of its numerics after all its columns.
    const names = [...parts.flatMap((own) => own.slice(0, 1)), ...parts.flatMap((own) => own.slice(1))]
    return this.subquery(scanMarker(this.scans.push({ plan, names }) - 1))
  }

  /** A function of each row is unnested beside it. A lateral join would lose the order of the function's rows. */
  protected override join(plan: PlanOf<'join'>): FromClause {
    const { type, left, right, lateral, condition } = plan
    const [rows, filter] = right.kind === 'filter' ? [right.input, right.condition] : [right, undefined]
    const tests = [condition ?? [], filter ?? []]
      .flat()
      .filter((test) => test.kind !== 'constant' || test.value !== true)
    const fits = type === 'inner' || (type === 'left' && tests.length === 0)
    if (!lateral || rows.kind !== 'function' || !fits) return super.join(plan)
    const source = this.functions(rows, { left, keepsAll: type === 'left' })
    return { ...source, where: tests.map((test) => this.expression(test).sql) }
  }

  protected override expand(plan: PlanOf<'expand'>): FromClause {
    const { input, projections } = plan
    const hasNoFrom = input.kind === 'values' && input.columns.length === 0 && input.rows.length === 1
    const [calls, columns] = [projections.map(({ expr }) => expr as Call), projections.map(({ column }) => column)]
    return (hasNoFrom && this.series({ calls, columns })) || super.expand(plan)
  }

  /** A series between constants is streamed. As an array it would be whole in memory, and outside the engine's limit. */
  private series({
    calls: [call, another],
    columns,
  }: Pick<PlanOf<'function'>, 'calls' | 'columns'>): FromClause | undefined {
    if (!call || another || !/^generate_series\(int/.test(call.signature)) return undefined
    const args = call.args.map((arg) => knownValue(arg, this.bindings.constants))
    if (args.some((arg) => arg === undefined || arg === null) || Number(args[2]) === 0) return undefined
    const list = columns.flatMap((column, i) => this.definePlain(column, i === 0 ? 'e' : 'row_number() OVER ()'))
    const from = `generate_series(${args.map((arg) => `CAST(${arg} AS BIGINT)`).join(', ')}) s(e)`
    return this.subquery(this.select(list, { from, where: [] }))
  }

  /** Arrays that are unnested side by side are padded with nulls, as the functions' rows are in PostgreSQL. */
  private functions({ calls, columns, ordinality }: PlanOf<'function'>, beside?: Beside): FromClause {
    const input = beside && this.source(beside.left)
    const passed = beside ? this.passed(beside.left) : []
    const arrays = calls.map((call) => this.expressions.rowsOf(call))
    const items = [...passed, ...arrays.map((rows, i) => `${rows.sql} AS r${i}`)]
    const collected = this.subquery(input ? this.select(items, input) : `SELECT ${items.join(', ')}`)
    const lengths = arrays.map((_, i) => `len(r${i})`).join(', ')
    const numbers = ordinality ? [`unnest(generate_series(1, greatest(${lengths}))) AS n`] : []
    const unnests = arrays.map((_, i) => `unnest(r${i}) AS e${i}`)
    if (beside?.keepsAll) unnests.push('unnest([true]) AS kept')
    const values = arrays.flatMap((rows, i) => spread(elementOf(rows, `e${i}`)))
    if (ordinality) values.push({ sql: 'n', type: TYPES.int8 })
    if (values.length !== columns.length) throw new NotPushable(calls.map((call) => call.signature).join(', '))
    const list = columns.flatMap((column, i) => this.define(column, values[i] as EngineValue))
    const unnested = this.subquery(this.select([...passed, ...unnests, ...numbers], collected))
    return this.subquery(this.select([...passed, ...list], unnested))
  }

  private sample({ input, percent, seed }: PlanOf<'sample'>): FromClause {
    const share = this.expression(percent).constant
    const fail = (condition: Condition, message: string): never => {
      throw new SqlError(condition, message)
    }
    if (share === null) fail('invalid_tablesample_argument', 'TABLESAMPLE parameter cannot be null')
    if (!(Number(share) >= 0 && Number(share) <= 100)) {
      fail('invalid_tablesample_argument', 'sample percentage must be between 0 and 100')
    }
    const repeatable = seed && this.expression(seed)
    if (repeatable?.constant === null)
      fail('invalid_tablesample_repeat', 'TABLESAMPLE REPEATABLE parameter cannot be null')
    // A scan's rows always come in the same order, so their numbers make a sample that can be repeated.
    if (repeatable) this.numbersRows = true
    const draw = repeatable
      ? `(hash(xor(row_number() OVER (), CAST(hash(${repeatable.sql}) >> 1 AS BIGINT))) >> 11) / 2 ** 53`
      : 'random()'
    const drawn = this.extended(input, () => [`${draw} AS draw`])
    return this.closed(input, { ...drawn, where: [`draw < ${Number(share) / 100}`] })
  }

  /**
   * DuckDB moves no filter and no join below an OFFSET. To keep the order of the rows it would run that on one thread,
   * unless some input has no order to keep. Hence the union with a grouping that gives no rows.
   */
  private barrier({ input }: PlanOf<'barrier'>): FromClause {
    const source = this.source(input)
    const nulls = this.passed(input).map(() => 'NULL')
    const nothing = `${this.select(nulls, { from: 'range(1)', where: [] }, 'GROUP BY range')} HAVING count(*) = 0`
    return this.closed(input, source, source.order ? 'OFFSET 0' : `UNION ALL ${nothing} OFFSET 0`)
  }

  private limit({ input, count, offset, ties }: PlanOf<'limit'>): FromClause {
    const skipped = this.rowCount(offset, 'OFFSET', 'invalid_row_count_in_result_offset_clause') ?? 0n
    const wanted = this.rowCount(count, 'LIMIT', 'invalid_row_count_in_limit_clause')
    const source = this.source(input)
    const skip = skipped > 0n ? `OFFSET ${skipped}` : ''
    if (wanted === undefined) return this.closed(input, source, skip)
    // Within a correlated subquery, DuckDB would compute the rows and then count off none.
    if (wanted === 0n) return this.closed(input, { ...source, where: [...source.where, 'FALSE'] })
    if (!ties) return this.closed(input, source, `LIMIT ${wanted} ${skip}`)
    const list = [...this.passed(input), `rank() OVER (${source.order?.clause}) AS place`]
    const ranked = this.subquery(this.select(list, { ...source, order: undefined }))
    return this.closed(input, { ...ranked, where: [`place <= ${skipped + wanted}`], order: source.order }, skip)
  }

  private rowCount(expr: Expr | undefined, clause: string, negative: Condition): bigint | undefined {
    const count = expr ? this.expression(expr).constant : null
    if (count === null) return undefined
    if (typeof count !== 'bigint') throw new NotPushable(`a ${clause} that is not a constant`)
    if (count < 0n) throw new SqlError(negative, `${clause} must not be negative`)
    return count < MOST_ROWS ? count : MOST_ROWS
  }
}

const spread = (value: EngineValue): EngineValue[] => value.type.fields?.map((_, i) => fieldOf(value, i + 1)) ?? [value]
