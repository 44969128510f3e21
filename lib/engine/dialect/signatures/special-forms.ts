import { caseOf } from '../../../planner/deparse/index.js'
import { elementOf, fieldOf, keyOf, oneOf, plain, unified } from '../forms.js'
import { hasMixedSigns } from '../interval-keys.js'
import { compared, needsKey } from '../numeric/index.js'
import { sharing } from '../packing.js'
import { type EngineValue, typed } from '../value.js'
import { forEach, type SignatureTable, type Translation } from './translation.js'

const sqlOf = (values: readonly EngineValue[]): string[] => values.map(({ sql }) => sql)

/** Of equal numerics PostgreSQL keeps the first, with its scale. */
const better = (operator: string, kept: EngineValue, next: EngineValue): EngineValue =>
  sharing([kept, next], ([a, b]) =>
    oneOf([a, b], ([x, y]) => `CASE WHEN ${b.sql} IS NULL OR ${compared(a, operator, b)} THEN ${x} ELSE ${y} END`),
  )

/** Both skip nulls, as PostgreSQL's do. */
const extreme =
  (name: string): Translation =>
  (call, ...args) => {
    const [first, ...rest] = unified(args)
    if (!first || !keyOf(first) || first.type.element || first.type.fields) return undefined
    if (needsKey(first)) return args.reduce((kept, next) => better(name === 'least' ? '<=' : '>=', kept, next))
    const sql = `${name}(${sqlOf([first, ...rest]).join(', ')})`
    if (first.type.name === 'interval') return call.unless(args.map(hasMixedSigns).join(' OR '), sql)
    return { ...first, sql, constant: undefined, shortcut: undefined }
  }

const rowTest =
  (test: string, ofNull: boolean): Translation =>
  (_, { sql, type }) => {
    const fields = type.fields?.map((_field, i) => `${sql}['f${i + 1}'] ${test}`)
    return fields && `CASE WHEN ${sql} IS NULL THEN ${ofNull} ELSE ${fields.join(' AND ')} END`
  }

/** DuckDB forgets the type of a call that has a null constant among its arguments. */
const keepingType = (part: EngineValue): EngineValue => (part.form ? part : typed(part.sql, part.type))

/** These take an array or composite in any form. All other translations are given its plain form. */
export const TAKES_STORED_FORM = new Set(['field', 'subscript', 'is null', 'is not null', 'unnest(anyarray)'])

export const SPECIAL_FORMS: SignatureTable = {
  and: (_, ...args) => sqlOf(args).join(' AND '),
  or: (_, ...args) => sqlOf(args).join(' OR '),
  not: 'NOT $1',
  ...forEach(['is null', 'is not null', 'is true', 'is not true', 'is false', 'is not false'], (test) => ({
    [test]: `$1 ${test.toUpperCase()}`,
  })),
  'row is null': rowTest('IS NULL', true),
  'row is not null': rowTest('IS NOT NULL', false),
  case: (_, ...args) => caseOf(args, oneOf),
  coalesce: (_, ...args) => oneOf(args, (choices) => `coalesce(${choices.join(', ')})`, true),
  greatest: extreme('greatest'),
  least: extreme('least'),
  array: (_, ...args) => `[${sqlOf(args.map(plain)).join(', ')}]`,
  row: (_, ...args) => `{${args.map((arg, i) => `f${i + 1}: ${plain(arg).sql}`).join(', ')}}`,
  field: (_, value, number) => keepingType(fieldOf(value, Number(number.constant))),
  // DuckDB counts a negative index from the end, and has no element 0.
  subscript: (_, array, { sql }) => keepingType(elementOf(array, `list_extract(${array.sql}, greatest(${sql}, 0))`)),
  slice: 'CASE WHEN $2 IS NOT NULL AND $3 IS NOT NULL THEN list_slice($1, greatest($2, 1), greatest($3, 0)) END',
}
