// A table's properties, whose names PostgreSQL's grammar has no room for.
import type { ClauseRule, TokenReader } from '../token-reader.js'

/** A null value removes the property. */
export type Property = readonly [name: string, value: string | null]

/** A string, or words joined by dots and hyphens. */
function readName(reader: TokenReader): string {
  const quoted = reader.takeString()
  if (quoted !== undefined) return quoted
  let name = reader.name()
  for (let mark = reader.peek()?.text; mark === '.' || mark === '-'; mark = reader.peek()?.text) {
    reader.expect(mark)
    name += mark + reader.name()
  }
  return name
}

const readProperty = (reader: TokenReader): Property => [readName(reader), reader.take('=') ? reader.literal() : 'true']

/** Whether the reader is in a CREATE TABLE, outside all brackets. */
export function isInCreateTable(reader: TokenReader): boolean {
  const [first, ...rest] = [0, 1, 2, 3].map((index) => reader.peek(index - reader.at)?.text)
  const noun = rest.find((word) => !/^(global|local|temp|temporary|unlogged)$/.test(word ?? ''))
  return first === 'create' && noun === 'table' && reader.peek()?.depth === 0
}

export const properties: ClauseRule<Property[]> = {
  cue: /\b(?:with|tblproperties)\s*(?:\(|--|\/\*)/i,
  read(reader): Property[] | undefined {
    // A table may be called tblproperties.
    const isName = ['table', 'exists', '.'].includes(reader.peek(-1)?.text ?? '')
    if (reader.peek(1)?.text !== '(' || isName || !isInCreateTable(reader)) return undefined
    return reader.take('with') || reader.take('tblproperties') ? reader.list(readProperty) : undefined
  },
}

/** What follows the table's name in ALTER TABLE. */
export function takePropertyChanges(reader: TokenReader): Property[] | undefined {
  const takeBeforeList = (...words: string[]): boolean =>
    reader.peek(words.length)?.text === '(' && reader.take(...words)
  if (takeBeforeList('set') || takeBeforeList('set', 'tblproperties')) return reader.list(readProperty)
  if (takeBeforeList('reset') || takeBeforeList('unset', 'tblproperties'))
    return reader.list(() => [readName(reader), null])
  return undefined
}
