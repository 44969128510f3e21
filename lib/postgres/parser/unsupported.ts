import { notSupported, type SqlError } from '../../common/errors/index.js'
import { tokensOf } from './tokens.js'

/** Words that the next word has to follow in a statement's name. */
const INCOMPLETE = new Set(
  'create alter drop refresh import reassign security materialized foreign data event access default text search large'.split(
    ' ',
  ),
)
const MODIFIERS = new Set(
  'or replace temp temporary unlogged global local unique recursive constraint trusted'.split(' '),
)

function nameOf(sql: string): string {
  const words: string[] = []
  for (const { text } of tokensOf(sql)) {
    if (MODIFIERS.has(text)) continue
    words.push(text)
    if (!INCOMPLETE.has(text)) break
  }
  return words.join(' ')
}

/** Refuses a statement by its name, such as CREATE MATERIALIZED VIEW. */
export function unsupported(sql: string): SqlError {
  return notSupported(nameOf(sql).toUpperCase())
}
