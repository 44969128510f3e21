// What Trino computes as PostgreSQL does, by exact signature. `make interop` compares every entry with PostgreSQL.
import { caseOf } from '../../../planner/deparse/index.js'
import { unified } from '../numeric-forms.js'
import type { TrinoValue } from '../value.js'
import { COMPARISONS } from './comparisons.js'
import { DATES } from './dates.js'
import { NUMBERS } from './numbers.js'
import { TEXTS } from './texts.js'
import { sqlOf, type TrinoSignatureTable, template } from './translation.js'

export { AGGREGATES, UNFRAMED } from './aggregates.js'
export { memberOperands } from './comparisons.js'

/** An expression that gives one of the values unchanged. */
function oneOf(values: readonly TrinoValue[], choose: (choices: readonly string[]) => string): TrinoValue {
  const choices = unified(values)
  return { ...(choices[0] as TrinoValue), sql: `(${choose(sqlOf(choices))})` }
}

const SPECIAL_FORMS: TrinoSignatureTable = {
  and: (_, ...args) => sqlOf(args).join(' AND '),
  or: (_, ...args) => sqlOf(args).join(' OR '),
  not: template('NOT $1'),
  'is null': template('$1 IS NULL'),
  'is not null': template('$1 IS NOT NULL'),
  'is true': template('coalesce($1, FALSE)'),
  'is not true': template('NOT coalesce($1, FALSE)'),
  'is false': template('NOT coalesce($1, TRUE)'),
  'is not false': template('coalesce($1, TRUE)'),
  case: (_, ...args) => caseOf(args, oneOf),
  coalesce: (_, ...args) => oneOf(args, (choices) => `coalesce(${choices.join(', ')}, NULL)`),
}

export const FUNCTIONS: TrinoSignatureTable = { ...SPECIAL_FORMS, ...COMPARISONS, ...NUMBERS, ...TEXTS, ...DATES }
