import { MEMORY_PER_THREAD } from '../../../common/limits/index.js'
import type { EngineValue } from '../value.js'
import { isNotAscii, lowerSql, upperSql } from './letter-case.js'
import { forEach, type SignatureTable, type Translation, unless } from './translation.js'

// DuckDB does not count the strings of a vector, 2,048 at a time, against its limit. Longer ones than fit in a thread's
// memory are left to PostgreSQL, whose results are counted.
const LONGEST = MEMORY_PER_THREAD / 2048

const isAtLeast = ({ constant }: EngineValue, least: number): boolean =>
  typeof constant === 'number' && constant >= least

/** DuckDB counts a start below 1 from the end, and a negative length backwards. */
const substring: Translation = (call, text, start, length) => {
  const plain = isAtLeast(start, 1) && (!length || isAtLeast(length, 0))
  if (plain) return `substring(${text.sql}, ${start.sql}${length ? `, ${length.sql}` : ''})`
  const first = `if(${start.sql} < 1, 1, ${start.sql})`
  if (!length) return `substring(${text.sql}, ${first})`
  const count = `CAST(${length.sql} AS BIGINT) + ${start.sql} - ${first}`
  return call.unless(`${length.sql} < 0`, `substring(${text.sql}, ${first}, if(${count} < 0, 0, ${count}))`)
}

/** The modifier is the length plus 4. Only an explicit cast cuts text short without complaint. */
const toLength =
  (write: (sql: string, length: number) => string | undefined): Translation =>
  (_, { sql }, { constant: modifier }, explicit) =>
    typeof modifier === 'number' && modifier > 4 && explicit.constant === true ? write(sql, modifier - 4) : undefined

const UNPADDED = "rtrim($1, ' ')"

export const TEXT_FUNCTIONS: SignatureTable = {
  ...forEach(['varchar,text', 'text,varchar', 'text,bpchar', 'varchar,bpchar', 'name,text'], (pair) => ({
    [`cast(${pair})`]: '$1',
  })),
  'cast(bpchar,text)': UNPADDED,
  // This is the cast to varchar.
  'text(bpchar)': UNPADDED,
  'varchar(varchar,int4,bool)': toLength((sql, length) => `left(${sql}, ${length})`),
  'bpchar(bpchar,int4,bool)': toLength((sql, length) =>
    length > LONGEST ? undefined : `rpad(${sql}, ${length}, ' ')`,
  ),
  '||(text,text)': '$1 || $2',
  ...forEach(['length', 'char_length', 'character_length'], (name) => ({
    [`${name}(text)`]: 'length($1)',
    [`${name}(bpchar)`]: `length(${UNPADDED})`,
  })),
  'octet_length(text)': 'strlen($1)',
  'bit_length(text)': 'strlen($1) * 8',
  'upper(text)': upperSql('$1'),
  'lower(text)': lowerSql('$1'),
  'initcap(text)': unless(
    isNotAscii('$1'),
    `array_to_string(list_transform(regexp_extract_all(lower($1), '[a-z0-9]+|[^a-z0-9]+'),
     lambda word: upper(word[1]) || word[2:]), '')`,
  ),
  ...forEach(['substring', 'substr'], (name) => ({
    [`${name}(text,int4)`]: substring,
    [`${name}(text,int4,int4)`]: substring,
  })),
  'left(text,int4)': 'left($1, $2)',
  // PostgreSQL's negation of the least integer wraps round.
  'right(text,int4)': unless('$2 < -2147483647', 'right($1, $2)'),
  'overlay(text,text,int4,int4)': unless(
    '$3 NOT BETWEEN 1 AND 1000000 OR $4 NOT BETWEEN 0 AND 1000000',
    'left($1, $3 - 1) || $2 || substring($1, $3 + $4)',
  ),
  ...forEach(Object.entries({ btrim: 'trim', ltrim: 'ltrim', rtrim: 'rtrim' }), ([name, own]) => ({
    // Left to itself, DuckDB trims other kinds of space too.
    [`${name}(text)`]: `${own}($1, ' ')`,
    [`${name}(text,text)`]: `${own}($1, $2)`,
  })),
  ...forEach(['lpad', 'rpad'], (name) => ({
    [`${name}(text,int4)`]: unless(`$2 > ${LONGEST}`, `${name}($1, $2, ' ')`),
    [`${name}(text,int4,text)`]: unless(`$2 > ${LONGEST} OR $3 = ''`, `${name}($1, $2, $3)`),
  })),
  'repeat(text,int4)': unless(`strlen($1) * $2 > ${LONGEST}`, 'repeat($1, $2)'),
  'replace(text,text,text)': 'replace($1, $2, $3)',
  'translate(text,text,text)': 'translate($1, $2, $3)',
  // DuckDB keeps a letter and its accents together, and CR with LF.
  'reverse(text)': "array_to_string(list_reverse(string_split($1, '')), '')",
  'strpos(text,text)': 'strpos($1, $2)',
  'position(text,text)': 'strpos($1, $2)',
  'starts_with(text,text)': 'starts_with($1, $2)',
  '^@(text,text)': 'starts_with($1, $2)',
  'split_part(text,text,int4)': unless(
    "$2 = '' OR $3 = 0",
    "CASE WHEN $1 IS NOT NULL AND $2 IS NOT NULL AND $3 IS NOT NULL THEN coalesce(string_split($1, $2)[$3], '') END",
  ),
  'ascii(text)': 'ascii($1)',
  'chr(int4)': unless('$1 NOT BETWEEN 1 AND 55295', 'chr($1)'),
}
