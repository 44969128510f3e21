import { SqlError } from '../../common/errors/index.js'
import { formatSize } from '../../common/limits/index.js'

/** Sizes are in bytes and times in milliseconds. */
export type Limits = Readonly<{
  maxConnections: number
  loginTimeout: number
  maxStatementSize: number
  maxPreparedStatements: number
  maxPortals: number
}>

export function checkStatementSize(sql: string, { maxStatementSize }: Limits): void {
  if (Buffer.byteLength(sql) <= maxStatementSize) return
  const message = `statement is longer than max_statement_size (${formatSize(maxStatementSize)})`
  throw new SqlError('program_limit_exceeded', message, { hint: 'Send large values as parameters, or with COPY.' })
}

export function tooMany(what: string, limit: number, hint: string): SqlError {
  return new SqlError('program_limit_exceeded', `too many ${what}`, {
    detail: `A session can have ${limit} at once.`,
    hint,
  })
}
