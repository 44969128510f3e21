// What Trino computes as PostgreSQL does, by exact signature. `make interop` compares every entry with PostgreSQL.
import { unified } from '../numeric-forms.js'
import type { Value } from '../value.js'
import { COMPARISONS } from './comparisons.js'
import { DATES } from './dates.js'
import { NUMBERS } from './numbers.js'
import { TEXTS } from './texts.js'
import { sqlOf, type Table, type Translation, template } from './translation.js'

export { AGGREGATES, UNFRAMED } from './aggregates.js'
export { memberOperands } from './comparisons.js'

/** An expression that gives one of the values unchanged. */
function oneOf(values: readonly Value[], choose: (choices: readonly string[]) => string): Value {
  const choices = unified(values)
  return { ...(choices[0] as Value), sql: `(${choose(sqlOf(choices))})` }
}

const caseOf: Translation = (_, ...args) => {
  const isResult = (_arg: Value, i: number): boolean => i % 2 === 1 || i === args.length - 1
  const conditions = args.filter((arg, i) => !isResult(arg, i))
  return oneOf(args.filter(isResult), (results) => {
    const branches = conditions.map(({ sql }, i) => `WHEN ${sql} THEN ${results[i]}`)
    return `CASE ${branches.join(' ')} ELSE ${results.at(-1)} END`
  })
}

const SPECIAL_FORMS: Table = {
  and: (_, ...args) => sqlOf(args).join(' AND '),
  or: (_, ...args) => sqlOf(args).join(' OR '),
  not: template('NOT $1'),
  'is null': template('$1 IS NULL'),
  'is not null': template('$1 IS NOT NULL'),
  'is true': template('coalesce($1, FALSE)'),
  'is not true': template('NOT coalesce($1, FALSE)'),
  'is false': template('NOT coalesce($1, TRUE)'),
  'is not false': template('coalesce($1, TRUE)'),
  case: caseOf,
  coalesce: (_, ...args) => oneOf(args, (choices) => `coalesce(${choices.join(', ')}, NULL)`),
}

export const FUNCTIONS: Table = { ...SPECIAL_FORMS, ...COMPARISONS, ...NUMBERS, ...TEXTS, ...DATES }
