import { SqlError } from '../../common/errors/index.js'

/** The error for a file that does not decode. A SqlError already says what went wrong, and is passed on. */
export function corrupt(what: string, location: string, cause: unknown): SqlError {
  if (cause instanceof SqlError) return cause
  const reason = cause instanceof Error ? cause.message : String(cause)
  return new SqlError('data_corrupted', `invalid ${what} "${location}": ${reason}`, { cause })
}
