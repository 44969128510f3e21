import { type Condition, SQLSTATE } from './sqlstate.js'

/** The fields of an ErrorResponse or NoticeResponse. Plain data, so it can cross threads. */
export type Diagnostic = Readonly<{
  code: string
  message: string
  severity?: string
  detail?: string
  hint?: string
  /** Counted in characters from 1, within the statement's text. */
  position?: number
  where?: string
  /** The object that a broken constraint belongs to. */
  schema?: string
  table?: string
  column?: string
  constraint?: string
  /** The function of PostgreSQL's that raises it, where drivers go by that to prepare a statement again. */
  routine?: string
}>

type Extras = Omit<Diagnostic, 'code' | 'message'> & { cause?: unknown }

/** The one error type that reaches clients. */
export class SqlError extends Error {
  override readonly name = 'SqlError'
  readonly diagnostic: Diagnostic

  constructor(condition: Condition | Readonly<{ code: string }>, message: string, { cause, ...extras }: Extras = {}) {
    super(message, { cause })
    const code = typeof condition === 'string' ? SQLSTATE[condition] : condition.code
    this.diagnostic = { ...extras, code, message }
  }

  get code(): string {
    return this.diagnostic.code
  }

  static from({ code, message, ...extras }: Diagnostic): SqlError {
    return new SqlError({ code }, message, extras)
  }
}

export function notSupported(feature: string): SqlError {
  return new SqlError('feature_not_supported', `${feature} is not supported`)
}

/** Anything thrown that is not a SqlError is a fault of ours, except for running out of stack on a deep statement. */
export function toSqlError(error: unknown): SqlError {
  if (error instanceof SqlError) return error
  if (error instanceof RangeError && error.message.includes('call stack')) {
    return new SqlError('statement_too_complex', 'stack depth limit exceeded', { cause: error })
  }
  return new SqlError('internal_error', error instanceof Error ? error.message : String(error), { cause: error })
}
