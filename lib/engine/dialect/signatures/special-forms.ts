import { caseOf } from '../../../planner/deparse/index.js'
import { elementOf, fieldOf, keyOf, oneOf, plain, unified } from '../forms.js'
import { hasMixedSigns } from '../interval-keys.js'
import { exactOf } from '../numeric-forms.js'
import { isShared } from '../shared-arguments.js'
import { computedExact, type EngineValue, mapOperands, typed } from '../value.js'
import { forEach, type SignatureTable, type Translation } from './translation.js'

const sqlOf = (values: readonly EngineValue[]): string[] => values.map(({ sql }) => sql)

/** Both skip nulls, as PostgreSQL's do. */
const extreme =
  (name: string): Translation =>
  (call, ...args) => {
    const [first, ...rest] = unified(args)
    if (!first || !keyOf(first) || first.type.element || first.type.fields) return undefined
    const sql = `${name}(${sqlOf([first, ...rest]).join(', ')})`
    if (first.type.name === 'interval') return call.unless(args.map(hasMixedSigns).join(' OR '), sql)
    const exactly = (value: EngineValue): string => `WHEN ${value.sql} THEN ${plain(value).sql}`
    const exact = first.exact && computedExact(`(CASE ${sql} ${[first, ...rest].map(exactly).join(' ')} END)`)
    return { ...first, sql, exact, constant: undefined, shortcut: undefined }
  }

/** Each operand of exact digits repeats the conditions. */
const LONGEST_CONDITIONS = 1000

/** Keeps the operands of each result's exact digits apart, so that those are computed only for the rows returned. */
const branching: Translation = (_, ...args) => {
  const value = caseOf(args, oneOf)
  if (!value.exact) return value
  return caseOf(args, (results, choose) => {
    const taken = `(${choose(results.map((_result, i) => String(i)))})`
    if (taken.length > LONGEST_CONDITIONS || isShared(taken)) return value
    const branches = results.flatMap((result, i) => [
      ` WHEN ${i} THEN `,
      ...mapOperands(exactOf(result), (operand) => `(CASE WHEN ${taken} = ${i} THEN ${operand} END)`),
    ])
    return { ...value, exact: ['(CASE ', { operand: taken }, ...branches, ' END)'] }
  })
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
  case: branching,
  coalesce: (_, ...args) => oneOf(args, (choices) => `coalesce(${choices.join(', ')})`),
  greatest: extreme('greatest'),
  least: extreme('least'),
  array: (_, ...args) => `[${sqlOf(args.map(plain)).join(', ')}]`,
  row: (_, ...args) => `{${args.map((arg, i) => `f${i + 1}: ${plain(arg).sql}`).join(', ')}}`,
  field: (_, value, number) => keepingType(fieldOf(value, Number(number.constant))),
  // DuckDB counts a negative index from the end, and has no element 0.
  subscript: (_, array, { sql }) => keepingType(elementOf(array, `list_extract(${array.sql}, greatest(${sql}, 0))`)),
  slice: 'CASE WHEN $2 IS NOT NULL AND $3 IS NOT NULL THEN list_slice($1, greatest($2, 1), greatest($3, 0)) END',
}
