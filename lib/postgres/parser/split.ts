import { characterCount, type Excerpt } from './excerpt.js'
import { tokensOf } from './tokens.js'

/** The statements of a text, without their semicolons. Empty ones are left out. */
export function splitStatements(sql: string): Excerpt[] {
  const statements: Excerpt[] = []
  let start = 0
  let offset = 0
  let first: string | undefined
  let previous = ''
  // A routine's body, from BEGIN ATOMIC to END, has semicolons of its own, and CASE takes an END too.
  let openBlocks = 0
  for (const token of tokensOf(sql)) {
    if (token.text === ';' && token.depth === 0 && openBlocks === 0) {
      const text = sql.slice(start, token.start)
      if (first !== undefined) statements.push({ text, offset, terminated: true })
      offset += characterCount(text) + 1
      start = token.end
      first = undefined
      continue
    }
    first ??= token.text
    if (first === 'create' && previous === 'begin' && token.text === 'atomic') openBlocks++
    else if (openBlocks > 0 && token.text === 'case') openBlocks++
    else if (openBlocks > 0 && token.text === 'end') openBlocks--
    previous = token.text
  }
  if (first !== undefined) statements.push({ text: sql.slice(start), offset })
  return statements
}
