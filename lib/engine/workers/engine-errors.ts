// DuckDB reports an error as text alone: "<kind> Error: <message>".
import { type Condition, SQLSTATE, SqlError, toSqlError } from '../../common/errors/index.js'

const REFUSAL = 'The engine refused'
const REFUSING_KINDS = /^(?:Binder|Parser|Catalog|Not implemented|Dependency|Parameter Not \w+|Mismatch Type)$/

/** Whether DuckDB would not run the SQL that we gave it, so that PostgreSQL might run the query instead. */
export function isRefusal(error: unknown): error is SqlError {
  if (!(error instanceof SqlError)) return false
  return error.code === SQLSTATE.feature_not_supported && (error.diagnostic.detail ?? '').startsWith(REFUSAL)
}

/** PostgreSQL's words for a number too large for its declared precision, and for any. */
const OVERFLOWS = { field: 'numeric field overflow', format: 'value overflows numeric format' } as const

export function overflowIn({ message }: SqlError): keyof typeof OVERFLOWS | undefined {
  return (['field', 'format'] as const).find((kind) => OVERFLOWS[kind] === message)
}

/** Whether the DuckDB instance that raised the error can no longer be trusted. */
export const isFatal = (error: unknown): boolean =>
  error instanceof Error && /^(?:INTERNAL|FATAL) Error: /.test(error.message)

/** The text that carries an error through DuckDB, as generated SQL writes it in `error()`. */
export function toEngineMessage(error: unknown): string {
  const { code, message } = toSqlError(error)
  return `LW${code}${message}`
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  INT16: 'smallint',
  INT32: 'integer',
  INT64: 'bigint',
  FLOAT: 'real',
  DOUBLE: 'double precision',
  BOOL: 'boolean',
  UUID: 'uuid',
}

/** `$1` and `$2` in the wording are the pattern's groups. */
type ErrorRule = readonly [pattern: RegExp, condition: Condition, wording: string]

const OUT_OF_RANGE = 'numeric_value_out_of_range'
const DATETIME_OVERFLOW = 'datetime_field_overflow'
const BAD_TEXT = 'invalid_text_representation'
const REGEX_FAULT =
  /^((?:missing [)\]]|unexpected \)|trailing \\|no argument for repetition|bad repetition|invalid (?:escape sequence|character class|repetition size|perl operator|named capture)|pattern too large).*)/s

/** The first that matches is taken. */
const RULES: readonly ErrorRule[] = [
  [
    /^More than one row returned/,
    'cardinality_violation',
    'more than one row returned by a subquery used as an expression',
  ],
  [
    /^Could not convert string '(\s*[+-]?\d+\s*)' to (INT(?:16|32|64))$/,
    OUT_OF_RANGE,
    'value "$1" is out of range for type $2',
  ],
  [/^Could not convert string "\s*[+-]?\d*\.?\d+\s*" to DECIMAL/, OUT_OF_RANGE, OVERFLOWS.field],
  [/^Could not convert string "(.*)" to DECIMAL/s, BAD_TEXT, 'invalid input syntax for type numeric: "$1"'],
  [
    /^Could not convert string '(.*)' to INTERVAL/s,
    'invalid_datetime_format',
    'invalid input syntax for type interval: "$1"',
  ],
  [/^Could not convert string '(.*)' to (\w+)$/s, BAD_TEXT, 'invalid input syntax for type $2: "$1"'],
  [
    /^invalid (\w+) field format: "(.*)", expected/s,
    'invalid_datetime_format',
    'invalid input syntax for type $1: "$2"',
  ],
  [/^\w+ field value out of range: "(.*?)"/s, DATETIME_OVERFLOW, 'date/time field value out of range: "$1"'],
  [/^Malformed JSON/, BAD_TEXT, 'invalid input syntax for type json'],
  [/^Failure in decode/, 'character_not_in_repertoire', 'invalid byte sequence for encoding "UTF8"'],
  [REGEX_FAULT, 'invalid_regular_expression', 'invalid regular expression: $1'],
  [/^Overflow in \w+ of (INT(?:16|32|64))/, OUT_OF_RANGE, '$1 out of range'],
  [/^Overflow (?:on abs\(|in division of )-32768\b/, OUT_OF_RANGE, 'smallint out of range'],
  [/^Overflow (?:on abs\(|in division of )-9223372036854775808\b/, OUT_OF_RANGE, 'bigint out of range'],
  [/^Overflow (?:on abs|in division of|in negation)/, OUT_OF_RANGE, 'integer out of range'],
  [/^Overflow in (?:\w+ of (?:DECIMAL|INT128)|HUGEINT)/, OUT_OF_RANGE, OVERFLOWS.format],
  [/^(?:Could not cast|Casting|Failed to cast) .*DECIMAL/s, OUT_OF_RANGE, OVERFLOWS.field],
  [/^Type \w+ with value \d+-\d\d-\d\d/, DATETIME_OVERFLOW, 'date out of range for timestamp'],
  [/^(?:Type \w+ with|Failed to cast decimal) value .* type (INT(?:16|32|64))$/, OUT_OF_RANGE, '$1 out of range'],
  [/^Type \w+ with value .* type (?:FLOAT|DOUBLE)/, OUT_OF_RANGE, 'value out of range: overflow'],
  [/^Division by zero/, 'division_by_zero', 'division by zero'],
  [/^Date out of range: (.*)/, DATETIME_OVERFLOW, 'date field value out of range: $1'],
  [/^Time out of range: (.*)/, DATETIME_OVERFLOW, 'time field value out of range: $1'],
  [/^Date out of range/, DATETIME_OVERFLOW, 'date out of range'],
  [
    /^(?:Date and time not in timestamp|Timestamp out of) range|^(?:Overflow|ICU date overflow).*timestamp/i,
    DATETIME_OVERFLOW,
    'timestamp out of range',
  ],
  [/^Interval value .*out of range|^Overflow.*interval/i, DATETIME_OVERFLOW, 'interval out of range'],
  [/^Argument for ntile/, 'invalid_argument_for_ntile_function', 'argument of ntile must be greater than zero'],
  [
    /^Like pattern must not end with escape/,
    'invalid_escape_sequence',
    'LIKE pattern must not end with escape character',
  ],
  [
    /^(?:Could not (?:write|fsync|create)|Async write failed) .*No space left on device/s,
    'disk_full',
    'could not write to temporary file: No space left on device',
  ],
  [/^No files found that match the pattern "(.*)"/s, 'io_error', 'could not open file "$1": No such file or directory'],
  [/^Cannot open file "(.*)": (.*)/s, 'io_error', 'could not open file "$1": $2'],
]

/** For errors that no rule words. */
const CONDITIONS: Readonly<Record<string, Condition>> = {
  Conversion: 'data_exception',
  'Invalid Input': 'data_exception',
  'Out of Range': OUT_OF_RANGE,
  IO: 'io_error',
  'Data Corruption': 'data_corrupted',
}

function byRule(text: string): SqlError | undefined {
  for (const [pattern, condition, wording] of RULES) {
    const match = pattern.exec(text)
    if (!match) continue
    const message = wording.replace(/(type )?\$(\d)/g, (_, prefix = '', group, at) => {
      const value = match[Number(group)] ?? ''
      const namesType = prefix !== '' || at === 0
      return prefix + ((namesType && TYPE_NAMES[value]) || value)
    })
    return new SqlError(condition, message)
  }
  return undefined
}

function split(error: unknown): { kind: string; text: string } | undefined {
  if (error instanceof SqlError || !(error instanceof Error)) return undefined
  const [, kind, text] = /^([A-Za-z ]+?) Error: (.*)$/s.exec(error.message) ?? []
  if (kind === undefined || text === undefined) return undefined
  // Both of these speak of our SQL, which the user never saw.
  return { kind, text: text.replace(/\n\nLINE \d+: .*\n *\^+$| when casting from source column .*$/s, '') }
}

const OWN_ERROR = /^LW([0-9A-Z]{5})(.*)$/s

/** Whether a damaged file could be the cause. DuckDB's Parquet reader raises errors of many kinds. */
export function mayBeDamage(error: unknown): boolean {
  const { kind = '', text = '' } = split(error) ?? {}
  return (
    /^(?:Invalid|Invalid Input|IO|Serialization|Data Corruption)$/.test(kind) && !OWN_ERROR.test(text) && !byRule(text)
  )
}

export function damageError(location: string, error: unknown): SqlError {
  const { kind, text = '' } = split(error) ?? {}
  // The reader quotes the bytes that it stumbled on.
  const reason = text.replace(/\p{Cc}/gu, ' ').trim()
  return new SqlError(kind === 'IO' ? 'io_error' : 'data_corrupted', `could not read file "${location}": ${reason}`)
}

/** The error that PostgreSQL would have raised. */
export function fromEngineError(error: unknown): SqlError {
  const parts = split(error)
  if (!parts) return toSqlError(error)
  const { kind, text } = parts
  const [, code, message = ''] = OWN_ERROR.exec(text) ?? []
  if (code) return new SqlError({ code }, message)
  const [firstLine = ''] = text.split('\n')
  if (REFUSING_KINDS.test(kind)) {
    const detail = `${REFUSAL} it: ${firstLine}`
    return new SqlError('feature_not_supported', 'the query cannot run in the engine', { detail })
  }
  if (kind === 'Out of Memory') {
    return new SqlError('out_of_memory', 'out of memory', { detail: `The engine reported: ${firstLine}` })
  }
  return byRule(text) ?? new SqlError(CONDITIONS[kind] ?? 'internal_error', firstLine)
}
