import { SqlError } from '../../common/errors/index.js'
import type { SessionContext } from '../../common/types/index.js'
import type { Catalog } from '../../lake/catalog/index.js'
import type { EmbeddedPostgres } from '../../postgres/embedded/index.js'
import { findCharset } from '../wire/index.js'
import { OPTIONS, parseBoolean } from './options.js'

const ISOLATION_LEVELS = ['serializable', 'repeatable read', 'read committed', 'read uncommitted']

function invalidValue(name: string, value: string, hint: string): SqlError {
  return new SqlError('invalid_parameter_value', `invalid value for parameter "${name}": "${value}"`, { hint })
}

function checkBoolean(name: string, value: string): string {
  const parsed = parseBoolean(value)
  if (parsed) return parsed
  throw new SqlError('invalid_parameter_value', `parameter "${name}" requires a Boolean value`)
}

function checkIsolation(name: string, value: string): string {
  if (ISOLATION_LEVELS.includes(value.toLowerCase())) return value.toLowerCase()
  throw invalidValue(name, value, `Available values: ${ISOLATION_LEVELS.join(', ')}.`)
}

function checkEncoding(name: string, value: string): string {
  const charset = findCharset(value)
  if (!charset) throw invalidValue(name, value, 'Available values: UTF8, LATIN1, WIN1252, SQL_ASCII.')
  return charset.name
}

/** Statements are split and parsed before PostgreSQL sees them, by rules that know only standard strings. */
function checkStandardStrings(name: string, value: string): string {
  if (checkBoolean(name, value) === 'on') return 'on'
  throw new SqlError('feature_not_supported', 'non-standard string literals are not supported')
}

/** The settings that the session acts on by itself, and that mean something else in the embedded PostgreSQL. */
const CHECKS = new Map([
  ['client_encoding', checkEncoding],
  ['standard_conforming_strings', checkStandardStrings],
  ['transaction_isolation', checkIsolation],
  ['transaction_read_only', checkBoolean],
  ['transaction_deferrable', checkBoolean],
])

/** The value as SHOW would print it. The name is in lower case. */
export async function checkValue(
  name: string,
  value: string,
  context: SessionContext,
  postgres: EmbeddedPostgres,
  catalog?: Catalog,
): Promise<string> {
  const option = OPTIONS.get(name)
  if (!option?.parse)
    return CHECKS.get(name)?.(name, value) ?? (await postgres.checkSetting(name, value, context, catalog)).value
  const parsed = option.parse(value)
  if (parsed === undefined) throw invalidValue(name, value, `The value must be ${option.expects}.`)
  return parsed
}
