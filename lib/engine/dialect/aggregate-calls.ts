import { isPortable } from '../../common/types/index.js'
import { orderBy } from '../../planner/deparse/index.js'
import type { AggregateCall, Expr } from '../../planner/plan/index.js'
import { asValue, type ExpressionWriter } from './expressions.js'
import { key, oneOf } from './forms.js'
import { type Aggregation, columnKey, needsKey } from './numeric/index.js'
import { AGGREGATES, MERGES, spanOf } from './signatures/index.js'
import { type EngineValue, NotPushable } from './value.js'

/** SQL that DuckDB orders as PostgreSQL orders the value. */
export function sortKey(value: EngineValue): string {
  if (value.type.name === 'numeric') return columnKey(value)
  return value.type.name === 'interval' ? spanOf(value) : key(value).sql
}

const FRAME = /\b(ROWS|RANGE|GROUPS) BETWEEN .*$/s

/** The aggregates that can tell distinct numerics apart, however those are held. */
const TAKES_DISTINCT_NUMERICS = /^(sum|min|max)\(/

function distinctValue({ signature }: AggregateCall, value: EngineValue): EngineValue {
  if (signature === 'count(any)') return { sql: sortKey(value), type: value.type }
  if (needsKey(value) && !TAKES_DISTINCT_NUMERICS.test(signature)) throw new NotPushable(`${signature} with DISTINCT`)
  return key(value)
}

/** Writes a call of an aggregate or, with `over`, of a window function. */
export function writeAggregate(
  call: AggregateCall,
  over: string,
  expressions: ExpressionWriter,
  step: Aggregation['step'],
): EngineValue {
  const translation = AGGREGATES[call.signature] ?? MERGES[call.signature]
  const filter = call.filter && expressions.write(call.filter)
  if (!translation || !isPortable(call.column.type)) throw new NotPushable(call.signature)
  const perRow = (expr: Expr): EngineValue => {
    const value = expressions.write(expr)
    if (!filter || expr.kind !== 'call') return value
    // DuckDB computes the arguments before it filters, so the rows that FILTER excludes could raise errors.
    return oneOf([value], ([sql]) => `CASE WHEN ${filter.sql} THEN ${sql} END`)
  }
  const args = call.args.map(perRow).map((value) => (call.distinct ? distinctValue(call, value) : value))
  const order = call.withinGroup ? '' : orderBy(call.order, (expr) => sortKey(perRow(expr)))
  const apply = (name: string, ...list: string[]): string => {
    const inside = [call.distinct ? 'DISTINCT' : '', list.join(', '), order].filter(Boolean).join(' ')
    return `${name}(${inside})${filter ? ` FILTER (WHERE ${filter.sql})` : ''}${over}`
  }
  const [first] = call.order
  const within =
    call.withinGroup && first ? { value: key(perRow(first.expr)), descending: first.descending } : undefined
  const { type } = call.column
  const context = {
    ...expressions.context(type, call.signature),
    distinct: call.distinct ?? false,
    ordered: first !== undefined,
    apply,
    step,
    position: over ? `row_number()${over.replace(FRAME, ')')}` : undefined,
    within,
  }
  const value = asValue(translation(context, ...args), type)
  if (!value) throw new NotPushable(call.signature)
  return value
}
