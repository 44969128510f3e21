import { type Datum, TYPES } from '../../../common/types/index.js'
import { constant } from '../forms.js'
import { type EngineValue, textSql } from '../value.js'
import { isNotAscii, lowerSql } from './letter-case.js'
import { type Pattern, translatePattern } from './regular-expression.js'
import { type CallContext, constantText, forEach, type SignatureTable, type Translation } from './translation.js'

/** A test of text against a pattern, which holds for the rows that none of `odd` picks out. */
type PatternTest = Readonly<{ sql: string; odd: readonly string[] }>
type Matcher = (text: EngineValue, pattern: EngineValue) => PatternTest | undefined

const like: Matcher = (text, pattern) => {
  const known = constantText(pattern)
  // Without an ESCAPE clause DuckDB can turn a pattern into a prefix or substring test.
  if (known !== undefined && !known.includes('\\')) return { sql: `${text.sql} LIKE ${pattern.sql}`, odd: [] }
  // Whether an escape at the very end is an error depends on how far the match gets.
  return { sql: `${text.sql} LIKE ${pattern.sql} ESCAPE '\\'`, odd: [`ends_with(${pattern.sql}, '\\')`] }
}

const ilike: Matcher = (text, pattern) => {
  const lowered = (value: EngineValue): EngineValue => ({ ...value, sql: lowerSql(value.sql) })
  return like(lowered(text), lowered(pattern))
}

function patternOf(value: EngineValue, ignoreCase: boolean): Pattern | undefined {
  const source = constantText(value)
  return source === undefined ? undefined : translatePattern(source, ignoreCase)
}

const oddFor = (pattern: Pattern, text: EngineValue): string[] => (pattern.asciiOnly ? [isNotAscii(text.sql)] : [])

const matches =
  (ignoreCase: boolean): Matcher =>
  (text, value) => {
    const pattern = patternOf(value, ignoreCase)
    return pattern && { sql: `regexp_matches(${text.sql}, ${textSql(pattern.source)})`, odd: oddFor(pattern, text) }
  }

const negated =
  (matcher: Matcher): Matcher =>
  (text, pattern) => {
    const test = matcher(text, pattern)
    return test && { ...test, sql: `NOT (${test.sql})` }
  }

const guarded = (call: CallContext, test: PatternTest | undefined): string | undefined =>
  test?.odd.length ? call.unless([...new Set(test.odd)].join(' OR '), test.sql) : test?.sql

const quantified =
  (matcher: Matcher, junction: string): Translation =>
  (call, text, patterns) => {
    const tests = ((patterns.constant ?? []) as readonly Datum[]).map((item) =>
      matcher(text, constant(item, TYPES.text)),
    )
    if (tests.length === 0 || !tests.every((test) => test !== undefined)) return undefined
    return guarded(call, { sql: tests.map(({ sql }) => sql).join(junction), odd: tests.flatMap(({ odd }) => odd) })
  }

const MATCHERS: SignatureTable<Matcher> = forEach(
  Object.entries({ '~~': like, '~~*': ilike, '~': matches(false), '~*': matches(true) }),
  ([operator, matcher]) => ({ [operator]: matcher, [`!${operator}`]: negated(matcher) }),
)

/** `search` is the text and the pattern, as the first arguments of one of DuckDB's functions. */
type Extraction = (search: string, pattern: Pattern) => string | undefined

function extracted(
  call: CallContext,
  text: EngineValue,
  pattern: Pattern | undefined,
  write: Extraction,
): string | undefined {
  const sql = pattern?.sameMatch && write(`${text.sql}, ${textSql(pattern.source)}`, pattern)
  return sql ? guarded(call, { sql, odd: oddFor(pattern, text) }) : undefined
}

const extracting =
  (write: Extraction): Translation =>
  (call, text, pattern) =>
    extracted(call, text, patternOf(pattern, false), write)

// DuckDB extracts no later group.
const MOST_GROUPS = 9

const ifFound = (search: string, sql: string): string => `CASE WHEN regexp_matches(${search}) THEN ${sql} END`

const allGroups: Extraction = (search, { groups }) => {
  const numbers = groups === 0 ? [0] : Array.from({ length: groups }, (_, i) => i + 1)
  const parts = numbers.map((number) => `regexp_extract(${search}, ${number})`)
  return groups > MOST_GROUPS ? undefined : ifFound(search, `[${parts.join(', ')}]`)
}

/** RE2 calls the whole match `\0`, and refuses an escape that PostgreSQL would copy or drop. */
function rewriteOf(replacement: string, groups: number): string | undefined {
  const escapes = replacement.match(/\\.?/gs) ?? []
  const isShared = ([, next = '']: string): boolean =>
    /[\\&]/.test(next) || (/[1-9]/.test(next) && Number(next) <= groups)
  return escapes.every(isShared) ? replacement.replace(/\\./g, (text) => (text === '\\&' ? '\\0' : text)) : undefined
}

const replaced: Translation = (call, text, source, replacement, options) => {
  const [flags, template] = [options ? constantText(options) : '', constantText(replacement)]
  if (flags === undefined || template === undefined || !/^[gi]*$/.test(flags)) return undefined
  return extracted(call, text, patternOf(source, flags.includes('i')), (search, { groups, consumes }) => {
    const [rewrite, global] = [rewriteOf(template, groups), flags.includes('g')]
    if (rewrite === undefined || (global && !consumes)) return undefined
    return `regexp_replace(${search}, ${textSql(rewrite)}${global ? ", 'g'" : ''})`
  })
}

export const PATTERN_FUNCTIONS: SignatureTable = {
  ...forEach(Object.entries(MATCHERS), ([operator, matcher]) => ({
    ...forEach(['text', 'bpchar'], (type) => ({
      [`${operator}(${type},text)`]: (call, text, pattern) => guarded(call, matcher(text, pattern)),
    })),
    [`any ${operator}(text,text)`]: quantified(matcher, ' OR '),
    [`all ${operator}(text,text)`]: quantified(matcher, ' AND '),
  })),
  'regexp_like(text,text)': (call, text, pattern) => guarded(call, matches(false)(text, pattern)),
  'substring(text,text)': extracting((search, { groups }) =>
    ifFound(search, `regexp_extract(${search}, ${Math.min(groups, 1)})`),
  ),
  'regexp_substr(text,text)': extracting((search) => ifFound(search, `regexp_extract(${search})`)),
  'regexp_match(text,text)': extracting(allGroups),
  'regexp_count(text,text)': extracting((search, { consumes }) =>
    consumes ? `len(regexp_extract_all(${search}))` : undefined,
  ),
  'regexp_split_to_array(text,text)': extracting((search, { consumes }) =>
    consumes ? `string_split_regex(${search})` : undefined,
  ),
  'regexp_replace(text,text,text)': replaced,
  'regexp_replace(text,text,text,text)': replaced,
}
