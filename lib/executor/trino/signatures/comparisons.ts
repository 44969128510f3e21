import type { Datum } from '../../../common/types/index.js'
import { forEach, INTEGERS, pairsOf } from '../../../engine/dialect/index.js'
import { asValueOf } from '../../../planner/plan/index.js'
import { aligned } from '../numeric-forms.js'
import { constant, decline, type TrinoValue } from '../value.js'
import { sqlOf, type TrinoSignatureTable, type TrinoTranslation, template } from './translation.js'

/** The operands in a form that Trino compares as PostgreSQL does. */
type TrinoOperands = (values: readonly TrinoValue[]) => readonly TrinoValue[]

const OPERATORS = ['=', '<>', '<', '<=', '>', '>=']

/** Dates reach further than timestamps do, so it is the constant that changes its type. */
const ofColumnType: TrinoOperands = (values) => {
  const type = values.find((value) => value.constant === undefined)?.type ?? decline('a comparison of constants')
  return values.map((value) => {
    if (value.type.name === type.name) return value
    const known = value.constant
    const equal = known === undefined || known === null ? known : asValueOf(type, known, value.type)
    return equal === undefined ? decline('this comparison of a date with a timestamp') : constant(equal, type)
  })
}

const SAME = ['bool', 'text', 'date', 'timestamp', 'timestamptz', 'uuid', 'bytea'].map((type) => `${type},${type}`)

const asTheyAre: TrinoOperands = (values) => values

const OF_ONE_KIND: TrinoSignatureTable<TrinoOperands> = {
  ...forEach([...SAME, ...pairsOf(INTEGERS)], (pair) => ({ [pair]: asTheyAre })),
  'numeric,numeric': aligned,
}

const OPERANDS: TrinoSignatureTable<TrinoOperands> = {
  ...OF_ONE_KIND,
  'date,timestamp': ofColumnType,
  'timestamp,date': ofColumnType,
  // As in `owner = current_user`.
  'text,name': asTheyAre,
  'name,text': asTheyAre,
}

/** The two sides of IN or NOT IN with a subquery, whose operator has this signature. */
export function memberOperands(signature: string, values: readonly TrinoValue[]): string[] {
  const operands = OF_ONE_KIND[/\((.+)\)$/.exec(signature)?.[1] ?? ''] ?? decline(`${signature} with a subquery`)
  return sqlOf(operands(values))
}

const binary =
  (operands: TrinoOperands, operator: string): TrinoTranslation =>
  (_, ...args) =>
    sqlOf(operands(args)).join(` ${operator} `)

const inList =
  (operands: TrinoOperands, operator: string): TrinoTranslation =>
  (_, value, array) => {
    const { element } = array.type
    const items = (array.constant ?? []) as readonly Datum[]
    if (!element || items.length === 0) return decline('a list that is empty or not a constant')
    const [left, ...list] = sqlOf(operands([value, ...items.map((item) => constant(item, element))]))
    return `${left} ${operator} (${list.join(', ')})`
  }

const nullIf =
  (operands: TrinoOperands): TrinoTranslation =>
  (_, value, other) => ({
    sql: `IF(${sqlOf(operands([value, other])).join(' = ')}, NULL, ${value.sql})`,
    type: value.type,
    digits: value.digits,
  })

// In PostgreSQL NaN equals itself and is greater than all else. In Trino every test of it but <> is false.
const OF_FLOATS: TrinoSignatureTable<string> = {
  '=': '$1 = $2 OR is_nan($1) AND is_nan($2)',
  '<>': '$1 <> $2 AND NOT (is_nan($1) AND is_nan($2))',
  '<': '$1 < $2 OR is_nan($2) AND NOT is_nan($1)',
  '<=': '$1 <= $2 OR is_nan($2) AND $1 IS NOT NULL',
  '>': '$1 > $2 OR is_nan($1) AND NOT is_nan($2)',
  '>=': '$1 >= $2 OR is_nan($1) AND $2 IS NOT NULL',
}

export const COMPARISONS: TrinoSignatureTable = {
  ...forEach(Object.entries(OPERANDS), ([pair, operands]) =>
    forEach(OPERATORS, (operator) => ({ [`${operator}(${pair})`]: binary(operands, operator) })),
  ),
  ...forEach(Object.entries(OF_ONE_KIND), ([pair, operands]) => ({
    [`any =(${pair})`]: inList(operands, 'IN'),
    [`all <>(${pair})`]: inList(operands, 'NOT IN'),
    [`distinct =(${pair})`]: binary(operands, 'IS DISTINCT FROM'),
    [`nullif =(${pair})`]: nullIf(operands),
  })),
  ...forEach(Object.entries(OF_FLOATS), ([operator, text]) =>
    forEach(pairsOf(['float4', 'float8']), (pair) => ({ [`${operator}(${pair})`]: template(text) })),
  ),
}
