import { type Datum, type SqlType, TYPES } from '../../../common/types/index.js'
import { asValueOf } from '../../../planner/plan/index.js'
import { constant, keyOf, oneOf } from '../forms.js'
import { comparable, compared } from '../numeric/index.js'
import { castSql, type EngineValue } from '../value.js'
import { spanOf } from './intervals.js'
import { instantOf } from './time-zones.js'
import {
  FLOATS,
  forEach,
  INTEGERS,
  pairsOf,
  type SignatureTable,
  type Translation,
  type TranslationContext,
} from './translation.js'

/** SQL for each operand, such that DuckDB's comparison of any two is PostgreSQL's. */
type Operands = (values: readonly EngineValue[], call: TranslationContext) => readonly string[] | undefined

const OPERATORS = ['=', '<>', '<', '<=', '>', '>=']

const asTheyAre: Operands = (values) => values.map(({ sql }) => sql)

/** A constant takes the other side's type where it can, since a column under a cast is not filtered in its scan. */
function widened(widen: (value: EngineValue, call: TranslationContext) => string | undefined): Operands {
  return (values, call) => {
    const type = values.find((value) => value.constant === undefined)?.type
    const narrowed = values.map((value) => type && narrow(value, type))
    const operands = narrowed.every(Boolean) ? narrowed : values.map((value) => widen(value, call))
    return operands.every((sql) => sql !== undefined) ? operands : undefined
  }
}

function narrow(value: EngineValue, type: SqlType): string | undefined {
  if (value.type.oid === type.oid) return value.sql
  if (value.constant === undefined) return undefined
  const equal = value.constant === null ? null : asValueOf(type, value.constant, value.type)
  return equal === undefined ? undefined : constant(equal, type).sql
}

const numerics: Operands = comparable

const LAST_TIMESTAMP_DAY = 1e8

/** DuckDB turns a test of a timestamp's date into a range of timestamps, which fails if there is no such range. */
const dates: Operands = (values, call) => {
  const isFar = ({ constant }: EngineValue): boolean => Math.abs(Number(constant)) > LAST_TIMESTAMP_DAY
  const isCast = ({ constant, sql }: EngineValue): boolean => constant === undefined && sql.startsWith('CAST(')
  return values.some(isFar) && values.some(isCast) ? undefined : asTheyAre(values, call)
}

/** DuckDB's `<` treats a null within an array or a row as unknown, where its sort and PostgreSQL do not. */
const containers: Operands = (values) => {
  if (values.some((value) => value.form || !keyOf(value))) return undefined
  return values.map(({ sql }) => `CASE WHEN ${sql} IS NOT NULL THEN create_sort_key(${sql}, 'ASC NULLS LAST') END`)
}

const SIMPLE = ['bool', 'bytea', 'text', 'name', 'uuid', 'time', 'timestamp', 'timestamptz']

const OPERANDS: SignatureTable<Operands> = {
  ...forEach(SIMPLE, (type) => ({ [`${type},${type}`]: asTheyAre })),
  ...forEach(['name,text', 'text,name'], (pair) => ({ [pair]: asTheyAre })),
  ...forEach(pairsOf(INTEGERS), (pair) => ({ [pair]: widened(({ sql }) => sql) })),
  ...forEach(pairsOf(FLOATS), (pair) => ({ [pair]: widened(({ sql }) => castSql(sql, TYPES.float8)) })),
  ...forEach(['date,timestamp', 'timestamp,date'], (pair) => ({
    [pair]: widened(({ sql }) => castSql(sql, TYPES.timestamp)),
  })),
  ...forEach(['date,timestamptz', 'timestamptz,date', 'timestamp,timestamptz', 'timestamptz,timestamp'], (pair) => ({
    [pair]: widened((value, call) => instantOf(value, call)?.sql),
  })),
  'date,date': dates,
  'interval,interval': (values) => values.map(spanOf),
  'numeric,numeric': numerics,
  'bpchar,bpchar': (values) => values.map(({ sql }) => `rtrim(${sql}, ' ')`),
  'anyarray,anyarray': containers,
  'record,record': containers,
}

/** The operator and operands by which DuckDB makes a comparison, such as `<(int4,int8)`, that is listed here. */
export function comparisonOf(
  signature: string,
  values: readonly EngineValue[],
  call: TranslationContext,
): Readonly<{ operator: string; operands: readonly string[] }> | undefined {
  const [, operator = '', pair = ''] = /^(.+)\((.+)\)$/.exec(signature) ?? []
  const operands = OPERATORS.includes(operator) ? OPERANDS[pair]?.(values, call) : undefined
  return operands && { operator, operands }
}

const binary =
  (operands: Operands, write: (left: string, right: string) => string): Exclude<Translation, string> =>
  (call, ...args) => {
    const [left, right] = operands(args, call) ?? []
    return left && right && write(left, right)
  }

/** An equality of two columns has a key on each side, so that a hash join can use it. */
function comparison(operands: Operands, operator: string): Translation {
  const byOperands = binary(operands, (left, right) => `${left} ${operator} ${right}`)
  if (operands !== numerics) return byOperands
  return (call, a, b) =>
    operator === '=' && a.constant === undefined && b.constant === undefined
      ? byOperands(call, a, b)
      : compared(a, operator, b)
}

const nullIf =
  (operands: Operands): Translation =>
  (call, value, other) => {
    const test = operands === numerics ? compared(value, '=', other) : operands([value, other], call)?.join(' = ')
    return test && oneOf([value], ([kept]) => `CASE WHEN ${test} THEN NULL ELSE ${kept} END`)
  }

/** A comparison with any or all of an array's elements. */
function quantified(operands: Operands, operator: string, any: boolean): Translation {
  return (call, value, array) => {
    const element = array.type.element
    if (!element || array.constant === null) return undefined
    if (array.constant === undefined) return overList(operands, operator, any, value, { ...array, type: element }, call)
    const items = (array.constant as readonly Datum[]).map((item) => constant(item, element))
    const [left, ...list] = operands([value, ...items], call) ?? []
    if (!left) return undefined
    if (list.length === 0) return String(!any)
    if (operator === (any ? '=' : '<>')) return `${left} ${any ? 'IN' : 'NOT IN'} (${list.join(', ')})`
    return list.map((item) => `${left} ${operator} ${item}`).join(any ? ' OR ' : ' AND ')
  }
}

function overList(
  operands: Operands,
  operator: string,
  any: boolean,
  value: EngineValue,
  list: EngineValue,
  call: TranslationContext,
): string | undefined {
  const [left, right] = operands([value, { sql: 'item', type: list.type }], call) ?? []
  if (!left) return undefined
  const outcomes = `list_transform(${list.sql}, lambda item: ${left} ${operator} ${right})`
  return `CASE WHEN list_contains(${outcomes}, ${any}) THEN ${any} WHEN list_count(${outcomes}) = len(${list.sql}) THEN ${!any} END`
}

export const COMPARISONS: SignatureTable = forEach(Object.entries(OPERANDS), ([pair, operands]) => ({
  ...forEach(OPERATORS, (operator) => ({
    [`${operator}(${pair})`]: comparison(operands, operator),
    ...(operands !== containers && {
      [`any ${operator}(${pair})`]: quantified(operands, operator, true),
      [`all ${operator}(${pair})`]: quantified(operands, operator, false),
    }),
  })),
  [`distinct =(${pair})`]: binary(operands, (left, right) => `${left} IS DISTINCT FROM ${right}`),
  [`nullif =(${pair})`]: nullIf(operands),
}))
