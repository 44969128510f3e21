import { SqlError } from '../../common/errors/index.js'
import { findToken } from './tokens.js'

/** A part of the text that a client sent. */
export type Excerpt = Readonly<{
  text: string
  /** How many characters come before it. Absent for text of our own making, whose positions mean nothing to a client. */
  offset?: number
  /** Whether a semicolon follows it. */
  terminated?: boolean
}>

/** PostgreSQL counts code points, and JavaScript UTF-16 units. */
export function characterCount(text: string): number {
  return text.length - (text.match(/[\ud800-\udbff]/g)?.length ?? 0)
}

export function sliceOf({ text, offset = 0 }: Excerpt, start: number, end?: number): Excerpt {
  return { text: text.slice(start, end), offset: offset + characterCount(text.slice(0, start)) }
}

/** The position in the client's text of a node's `location`, which counts bytes of the excerpt. */
export function positionOf({ text, offset = 0 }: Excerpt, location = 0): number {
  return offset + characterCount(Buffer.from(text).toString('utf8', 0, location)) + 1
}

/** Turns an error about an excerpt into one about the client's whole text. */
export function relocate(error: unknown, { offset, terminated }: Excerpt): unknown {
  if (!(error instanceof SqlError) || error.diagnostic.position === undefined) return error
  const { message, position } = error.diagnostic
  return SqlError.from({
    ...error.diagnostic,
    message: terminated ? message.replace(/at end of input$/, 'at or near ";"') : message,
    position: offset === undefined ? undefined : position + offset,
  })
}

/** For a text that has a parameter where there can be none. */
export function unexpectedParameter(sql: string): SqlError {
  const start = findToken(sql, ({ text }) => text === '$')?.start ?? 0
  const message = `there is no parameter $${Number.parseInt(sql.slice(start + 1), 10)}`
  return new SqlError('undefined_parameter', message, { position: characterCount(sql.slice(0, start)) + 1 })
}
