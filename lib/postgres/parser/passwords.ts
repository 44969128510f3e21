// Keeps the password in a statement from those who look at the statement, or at its error.
import { SqlError } from '../../common/errors/index.js'
import { findToken, type Token, tokensOf } from './tokens.js'

const MASK = "'********'"
const ABOUT_ROLE = /^(role|user|group)$/
const AFTER_PASSWORD =
  /^(;|(no)?(login|inherit|superuser|createdb|createrole|replication|bypassrls)|valid|connection|in)$/

/**
 * Masks the string that follows the word PASSWORD. In a statement about a role it masks all up to the next option,
 * since a mistake in quoting can make any tokens of a password.
 */
export function withoutPasswords(sql: string): string {
  // This only skips reading tokens among which the word cannot be.
  if (!/password/i.test(sql)) return sql
  const tokens = [...tokensOf(sql)]
  let [shown, from, isAboutRole] = ['', 0, false]
  for (const [i, { text, start }] of tokens.entries()) {
    if (text === ';') isAboutRole = false
    isAboutRole ||= ABOUT_ROLE.test(text) && /^(create|alter)$/.test(tokens[i - 1]?.text ?? '')
    if (text !== 'password' || start < from) continue
    const isSecret = (token: Token): boolean =>
      isAboutRole ? !AFTER_PASSWORD.test(token.text) : token.text === '' && sql[token.start] !== '"'
    let last = i
    while (last + 1 < tokens.length && isSecret(tokens[last + 1] as Token)) last++
    if (last === i) continue
    shown += sql.slice(from, tokens[i + 1]?.start) + MASK
    from = (tokens[last] as Token).end
  }
  return shown + sql.slice(from)
}

/** A syntax error quotes the text where it lies. */
export function withoutQuotedPassword(error: SqlError, sql: string): SqlError {
  const { message, position = 0 } = error.diagnostic
  const upToError = [...sql].slice(0, position).join('')
  if (withoutPasswords(sql) === sql || !findToken(upToError, ({ text }) => text === 'password')) return error
  return SqlError.from({ ...error.diagnostic, message: message.replace(/ at or near ".*/s, ' at or near a password') })
}
